/** The logics of the entailments `rdfs` and `none`. */
import { encode } from '../encoding/encoding.js'
import type { Logic } from './logic.js'

/** RDFS, in the d/r/p encoding of the thesis (section 5.1.2.2). */
export const RDFS_LOGIC: Logic = {
  name: 'rdfs',
  infers: true,
  hasQlAxioms: false,
  hasDisjunctions: false,
  hasRoleVariables: false,
  classRoles: ['d', 'r'],
  clausesAgainst: (literal, theories) => theories.inclusions(literal, encode),
  isCovered: () => false,
}

/** Only what is stated. */
export const NO_LOGIC: Logic = {
  ...RDFS_LOGIC,
  name: 'none',
  infers: false,
  classRoles: ['d'],
  clausesAgainst: () => [],
}
