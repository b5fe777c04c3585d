/**
 * Takes two fixed costs off each message of Noise.
 *
 * Noise gives a message's length and its body as two buffers, and the TCP transport writes each by itself. That is two
 * system calls and two packets. And its reader finds that no further message has come by throwing an error, with a
 * stack trace, after every read from the socket.
 */
import type { ConnectionEncrypter, MessageStream } from '@libp2p/interface'

/** The private part of Noise's stream that is used here. */
interface EncryptedStream extends MessageStream {
  decoder: { lengthDecoder: (bytes: { length: number }) => number }
}

const PREFIX_BYTES = 2

function joinWrites(socket: MessageStream): void {
  const send = socket.send.bind(socket)
  // Without arguments, `subarray` makes one buffer of a list.
  socket.send = (data): boolean => send(data.subarray())
}

function readWithoutThrowing({ decoder }: EncryptedStream): void {
  const { lengthDecoder } = decoder
  // Even a message of no length has a prefix, so the decoder then waits for more.
  decoder.lengthDecoder = (bytes): number => (bytes.length < PREFIX_BYTES ? 0 : lengthDecoder(bytes))
}

export function withLeanFraming(encrypter: ConnectionEncrypter): ConnectionEncrypter {
  for (const side of ['secureInbound', 'secureOutbound'] as const) {
    const secure = encrypter[side].bind(encrypter)
    encrypter[side] = async (socket, options): ReturnType<typeof secure> => {
      joinWrites(socket)
      const secured = await secure(socket, options)
      readWithoutThrowing(secured.connection as EncryptedStream)
      return secured
    }
  }
  return encrypter
}
