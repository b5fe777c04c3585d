/** A peer's HTTP routes. docs/http.md describes them. */
export { DEFAULT_PORT, listen, type HttpServer, type ServerOptions } from './server.js'
