/** What the browser keeps for one peer. Under `up`, many peers share an origin. A browser may refuse to keep anything. */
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
