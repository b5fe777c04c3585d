import { render } from 'preact'
import { takeToken } from './address.js'
import { App } from './app.js'

takeToken()
render(<App />, document.getElementById('app') ?? document.body)
