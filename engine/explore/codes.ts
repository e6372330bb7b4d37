/** What a first manifest makes of whole numbers and names that stand for things, where only a column's name can show that. */
import { quote, withCommas } from "../errors.ts";
import type { ColumnSummary } from "./summary.ts";

const ENTITIES =
  "customer|cust|client|user|patient|subject|participant|person|member|account|household|family|student|employee|" +
  "player|device|session|firm|company|store|shop|school|hospital|clinic|site|seller|merchant|driver|author";
const KINDS =
  "code|cd|id|zip|zipcode|postcode|postal|fips|sic|naics|mcc|sku|type|kind|category|cat|region|state|county|country|" +
  "district|department|dept|branch|channel|brand|product|occupation|industry|sector|race|ethnicity|species|group";
const NUMBER = "id|no|nr|num|number|key|code";

/** Its last word is a kind of thing, or such a word and then one such as "id". */
const CODE = new RegExp(`(^| )(${KINDS}|${ENTITIES})( ?(${NUMBER}))?$`);
const ENTITY = new RegExp(`^(${ENTITIES})$|(^| )(${ENTITIES}) ?(${NUMBER}|name)$|^(id|uid|uuid|pid|subj)$`);
/** Words that make it an amount of that thing. */
const AMOUNT =
  /(^| )(n|num|number|count|total|per|pct|percent|share|rate|age|years?|months?|days?|income|price|sales)( of)? ./;

function wordsOf(name: string): string {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replace(/[\W_]+/g, " ")
    .trim()
    .toLowerCase();
}

/** With two values, it is the same either way. With nearly as many as rows, no level could be learnt. */
export function isCode({ name, type, count, distinct }: ColumnSummary): boolean {
  const words = wordsOf(name);
  return type === "integer" && distinct > 2 && 2 * distinct <= count && CODE.test(words) && !AMOUNT.test(words);
}

/** Fewer are a feature's levels, which rows to score will have too. */
const LEAST_ENTITIES = 30;

/** For a column that names who or what a row is about, and does so again in other rows. */
export function repeatWarning({ name, type, count, distinct }: ColumnSummary): string | undefined {
  const isEntity = (type === "integer" || type === "string") && ENTITY.test(wordsOf(name));
  if (!isEntity || distinct < LEAST_ENTITIES || count < 1.2 * distinct) return undefined;
  return (
    `Column ${quote(name)} repeats ${withCommas(distinct)} ids over ${withCommas(count)} rows, so the split puts rows of one id on both ` +
    `sides, which flatters the test. To judge the model on new ones, set split.group to ${quote(name)}.`
  );
}
