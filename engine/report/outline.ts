/** The top of a tree, in words that fit a drawing. */

import { listOf } from "../errors.ts";
import { type Rule, thresholdInWords } from "../learners/view.ts";
import { total } from "../passes/sums.ts";
import type { TreeOutline } from "./content.ts";

const DEPTH_DRAWN = 5;

type Leaf = Extract<Rule, { prediction: unknown }>;

export function outlineOf(rule: Rule, labels: readonly string[], depth = 0): TreeOutline {
  if ("prediction" in rule || depth === DEPTH_DRAWN) return summaryOf(leavesOf(rule, []), labels);
  const test = "in" in rule ? `is ${listOf(rule.in, 30)}` : thresholdInWords(rule, "≤", 6);
  const [yes, no] = [rule.yes, rule.no].map((branch) => outlineOf(branch, labels, depth + 1));
  return { test: `${rule.feature} ${test}`, yes, no };
}

function leavesOf(rule: Rule, found: Leaf[]): Leaf[] {
  if (!("prediction" in rule)) return leavesOf(rule.no, leavesOf(rule.yes, found));
  found.push(rule);
  return found;
}

function summaryOf(leaves: readonly Leaf[], labels: readonly string[]): TreeOutline {
  const weight = total(leaves.map((leaf) => leaf.weight));
  const meanOf = (valueIn: (leaf: Leaf) => number): number =>
    total(leaves.map((leaf) => leaf.weight * valueIn(leaf))) / weight;
  const size = { weight, leaves: leaves.length };
  if (!leaves[0].probabilities) return { prediction: meanOf(({ prediction }) => Number(prediction)), ...size };
  const shares = labels.map((_, k) => meanOf(({ probabilities = [] }) => probabilities[k]));
  const share = Math.max(...shares);
  return { prediction: labels[shares.indexOf(share)], share, ...size };
}
