/** The entry point of the web page. */
import { render } from 'preact'
import { App } from './app.js'
import { takeToken } from './state/address.js'

takeToken()
render(<App />, document.getElementById('app') ?? document.body)
