"""Native Oxigraph, on the folder that the first argument names. It speaks the protocol of pipe-protocol.ts."""

import gzip
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from pyoxigraph import QueryResultsFormat, RdfFormat, Store, __version__


def load(store: Store, file: str) -> None:
    plain = file.removesuffix(".gz")
    syntax = RdfFormat.TURTLE if plain.endswith(".ttl") else RdfFormat.N_TRIPLES
    if plain == file:
        # Given a path and not a stream, Oxigraph may parse on several threads.
        store.bulk_load(path=file, format=syntax)
    else:
        with gzip.open(file) as stream:
            store.bulk_load(stream, format=syntax)


def handle(store: Store, request: dict) -> bytes:
    action = request["do"]
    if action == "query":
        syntax = RdfFormat.N_TRIPLES if request["graph"] else QueryResultsFormat.JSON
        return store.query(request["text"]).serialize(format=syntax)
    if action == "version":
        return __version__.encode()
    if action == "load":
        # A file on each core, as Oxigraph's own command does. The loader lets go of Python's lock.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(lambda file: load(store, file), request["files"]))
        store.flush()
    elif action == "optimize":
        store.optimize()
    return b""


def main() -> None:
    store = Store(sys.argv[1])
    for line in sys.stdin.buffer:
        try:
            status, body = b"ok", handle(store, json.loads(line))
        except (OSError, RuntimeError, SyntaxError, ValueError) as error:
            status, body = b"error", str(error).encode()
        sys.stdout.buffer.write(b"%s %d\n%s" % (status, len(body), body))
        sys.stdout.buffer.flush()


main()
