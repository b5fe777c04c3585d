/**
 * Writes each message of Noise to the socket at once.
 *
 * Noise gives a message's length and its body as two buffers, and the TCP transport writes each by itself. That is two
 * system calls and two packets, and the receiver often wakes for each.
 */
import type { ConnectionEncrypter, MessageStream } from '@libp2p/interface'

function joinWrites(socket: MessageStream): void {
  const send = socket.send.bind(socket)
  // Without arguments, `subarray` makes one buffer of a list.
  socket.send = (data): boolean => send(data.subarray())
}

export function withSingleWrites(encrypter: ConnectionEncrypter): ConnectionEncrypter {
  for (const side of ['secureInbound', 'secureOutbound'] as const) {
    const secure = encrypter[side].bind(encrypter)
    encrypter[side] = (socket, options): ReturnType<typeof secure> => {
      joinWrites(socket)
      return secure(socket, options)
    }
  }
  return encrypter
}
