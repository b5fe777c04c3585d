/** Archives for tests, written field by field so that a test can spoil one. */
import { crc32, deflateRawSync } from 'node:zlib'

export function tar(members) {
  const blocks = []
  const add = (name, content, type) => {
    const [header, body] = [Buffer.alloc(512), Buffer.from(content)]
    header.write(name, 0, 100)
    header.write(body.length.toString(8).padStart(11, '0'), 124)
    header.write(`        ${type}`, 148)
    header.write('ustar\u000000', 257)
    header.write(
      `${header
        .reduce((sum, byte) => sum + byte, 0)
        .toString(8)
        .padStart(6, '0')}\0`,
      148,
    )
    blocks.push(header, body, Buffer.alloc(-body.length & 511))
  }
  for (const [name, content] of Object.entries(members)) {
    if (name.length > 100) add('pax', `${Buffer.byteLength(name) + 10} path=${name}\n`, 'x')
    add(name, content, name.endsWith('/') ? '5' : '0')
  }
  return Buffer.concat([...blocks, Buffer.alloc(1024)])
}

/** Numbers of two or four bytes. */
const fields = (...pairs) =>
  Buffer.concat(pairs.map(([size, value]) => Buffer.from(new Uint32Array([value]).buffer).subarray(0, size)))

export function zip(members, { method = 8, flags = 0 } = {}) {
  const [entries, directory] = [[], []]
  for (const [path, content] of Object.entries(members)) {
    const [name, plain] = [Buffer.from(path), Buffer.from(content)]
    const body = method === 8 ? deflateRawSync(plain) : plain
    const sizes = fields([4, crc32(plain)], [4, body.length], [4, plain.length], [2, name.length], [2, 0])
    const common = Buffer.concat([fields([2, 20], [2, flags], [2, method], [4, 0]), sizes])
    const offset = Buffer.concat(entries).length
    entries.push(Buffer.from('PK\x03\x04'), common, name, body)
    directory.push(Buffer.from('PK\x01\x02\x14\0'), common, Buffer.alloc(10), fields([4, offset]), name)
  }
  const [start, end, count] = [Buffer.concat(entries), Buffer.concat(directory), Object.keys(members).length]
  const summary = fields([4, 0], [2, count], [2, count], [4, end.length], [4, start.length], [2, 0])
  return Buffer.concat([start, end, Buffer.from('PK\x05\x06'), summary])
}
