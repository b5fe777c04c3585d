/** What the command line needs for its help and options, without loading the simulator. */
export { CHOICES, describeDefault, QUANTITIES, settingsOf, type Settings } from './settings.js'
