export { CHOICES, describeDefault, QUANTITIES, settingsOf, type Settings } from './settings.js'
