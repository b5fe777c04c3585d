/** A peer's HTTP routes. docs/reference/http.md describes them. */
export { listen, type HttpServer } from './server.js'
