/** The part that the web page can use too, since it needs nothing of Node's. */
export * from './plans.js'
