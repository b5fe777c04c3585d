/** The query templates of the Berlin SPARQL Benchmark, and constants for their parameters. */
import { readdir, readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { InputError } from '../../../packages/common/src/index.js'
import type { SeededRandom } from '../../../simulations/src/seeded-random.js'
import type { Catalogue } from './bsbm-catalogue.js'

/** By how the name of a template's file begins. */
const MIXES = { explore: 'Explore', bi: 'Business intelligence' }
/** The greatest threshold for a product's numeric properties. */
const THRESHOLD = 500
/** The query on trends compares two periods of four weeks. */
const PERIOD_MS = 28 * 86_400_000

export interface Template {
  name: string
  mix: string
  text: string
}

export async function templatesIn(folder: string): Promise<Template[]> {
  const files = (await readdir(folder).catch(() => [])).sort(new Intl.Collator('en', { numeric: true }).compare)
  const templates: Template[] = []
  for (const [prefix, mix] of Object.entries(MIXES))
    for (const file of files.filter((each) => each.startsWith(prefix) && each.endsWith('.rq')))
      templates.push({ name: basename(file, '.rq'), mix, text: await readFile(join(folder, file), 'utf8') })
  if (templates.length === 0) throw new InputError(`${folder} has no explore*.rq and no bi*.rq`)
  return templates
}

/** Gives a way to fill in a template, with new constants each time. */
export function instantiator(catalogue: Catalogue): (template: Template, dice: SeededRandom) => string {
  const { type, subClassOf, feature, producer, offerFor, reviewFor, reviewDate, country } = catalogue
  // Sorted, so that the constants do not depend on how the data is split into files.
  const [products, offers, reviews, countries, dates] = [
    [...producer.keys()].filter((product) => (feature.get(product)?.length ?? 0) >= 3),
    [...offerFor.keys()],
    [...reviewFor.keys()],
    [...country.values()].flat(),
    [...reviewDate.values()].flat(),
  ].map((terms) => terms.sort())
  if ([products, offers, reviews, countries, dates].some(({ length }) => length === 0))
    throw new InputError("the data lacks BSBM's products, offers or reviews")
  const parents = new Set([...subClassOf.values()].flat())
  const dayOf = (date: string): number => Date.parse(date.slice(1, 11))
  // The generator dates nothing after its own "today".
  const today = dates[dates.length - 1]

  return ({ name, mix, text }, dice) => {
    // The type and the features are those of one product, so that a search for them can find something.
    const product = dice.pick(products)
    const leaf = type.get(product)?.find((each) => subClassOf.has(each) && !parents.has(each))
    const features = (feature.get(product) ?? []).toSorted()
    const anotherFeature = (): string => features.splice(dice.below(features.length), 1)[0]
    const start = Math.min(dayOf(dice.pick(dates)), dayOf(today) - 2 * PERIOD_MS)
    const period = (at: number): string => new Date(start + at * PERIOD_MS).toISOString().slice(0, 10)
    const constants: Partial<Record<string, string | number>> = {
      ...{ Product: product, ProductXYZ: product, Producer: producer.get(product)?.[0] },
      // A shopper looks at the narrowest type, and an analyst at the one above it.
      ProductType: mix === MIXES.explore ? leaf : subClassOf.get(leaf ?? '')?.[0],
      ...{ ProductFeature1: anotherFeature(), ProductFeature2: anotherFeature(), ProductFeature3: anotherFeature() },
      ...{ x: dice.between(1, THRESHOLD), y: dice.between(1, THRESHOLD) },
      ...{ OfferXYZ: dice.pick(offers), ReviewXYZ: dice.pick(reviews), currentDate: today },
      ...{ Country: dice.pick(countries), Country1: dice.pick(countries), Country2: dice.pick(countries) },
      ...{ ConsecutiveMonth_0: period(0), ConsecutiveMonth_1: period(1), ConsecutiveMonth_2: period(2) },
    }
    return text.replace(/%([A-Za-z]\w*)%/g, (written, parameter: string) => {
      const constant = constants[parameter]
      if (constant === undefined) throw new InputError(`${name}.rq: there is no value for ${written}`)
      return String(constant)
    })
  }
}
