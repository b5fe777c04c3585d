/**
 * Browser storage for one peer. Keys include the path, since the peers of `somerdfs up` share an origin. If the browser
 * refuses to store a value, it is kept in memory.
 */
type Place = 'localStorage' | 'sessionStorage'

const fallback = new Map<string, string>()
const keyOf = (name: string): string => `somerdfs ${location.pathname} ${name}`

export function recall(place: Place, name: string): string {
  try {
    return fallback.get(name) ?? window[place].getItem(keyOf(name)) ?? ''
  } catch {
    return ''
  }
}

export function keep(place: Place, name: string, value: string): void {
  try {
    window[place].setItem(keyOf(name), value)
    fallback.delete(name)
  } catch {
    fallback.set(name, value)
  }
}
