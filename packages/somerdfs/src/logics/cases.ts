/** The two logics that have clauses of any length, and so need reasoning by cases. */
import type { Clause } from '../../../deca/src/index.js'
import { decode, encode, levelOf, type Axiom } from '../encoding/encoding.js'
import type { Logic } from './logic.js'
import { RDFS_LOGIC } from './rdfs.js'

const isOnClasses = ({ literals }: Clause<Axiom>): boolean => literals.every((each) => decode(each).role === 'd')

/**
 * SomeOWL: unions, intersections and complements of classes, by cases. It has one variable for each class. Each class
 * that it finds is then answered under OWL 2 QL, which handles properties and subclasses.
 */
export const CASES_LOGIC: Logic = {
  ...RDFS_LOGIC,
  name: 'clu',
  hasDisjunctions: true,
  classRoles: ['d'],
  clausesAgainst: (literal, theories) => [
    ...theories.classOperators(literal),
    ...theories.inclusions(literal, encode).filter(isOnClasses),
  ],
  isCovered: ({ why }) => levelOf(why) === 'rdfs',
}

/**
 * A peer's whole propositional theory, for `consequences` and `witnesses`. Only here are equal anonymous classes one:
 * a query can tell two blank nodes apart.
 */
export const PROPOSITIONAL_LOGIC: Logic = {
  ...RDFS_LOGIC,
  name: 'all',
  hasDisjunctions: true,
  classRoles: ['d'],
  clausesAgainst: (literal, theories) =>
    theories.withoutRepeats(literal, [
      ...theories.classOperators(literal),
      ...theories.inclusions(literal, encode),
      ...theories.stated(literal),
    ]),
}
