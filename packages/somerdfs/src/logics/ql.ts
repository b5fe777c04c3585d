import { decode } from '../encoding/encoding.js'
import { encodeLiteFor } from '../encoding/ql-encoding.js'
import type { Logic } from './logic.js'

/** OWL 2 QL, which includes RDFS, in the encoding of SomeDL-Lite. */
export const QL_LOGIC: Logic = {
  name: 'owl',
  infers: true,
  hasQlAxioms: true,
  hasDisjunctions: false,
  hasRoleVariables: true,
  classRoles: ['d'],
  clausesAgainst: (literal, theories) => {
    const { role } = decode(literal)
    return [...theories.inclusions(literal, (axiom) => encodeLiteFor(role, axiom)), ...theories.ql(literal)]
  },
  isCovered: () => false,
}
