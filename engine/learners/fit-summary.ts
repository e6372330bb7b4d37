/** metrics.json's `fit`: how a fit went. A trainer gives one of these. */

interface Fit {
  passes: number;
  features: number;
}

export interface SolverFit extends Fit {
  objective: number;
  iterations: number;
  converged: boolean;
  solver: string;
}

export interface TreesFit extends Fit {
  trees: number;
  depth: number;
  nodes: number;
}

export interface OutOfBagFit extends TreesFit {
  /** Null if every row is in every bag. */
  outOfBagError: number | null;
}

export interface BoostingFit extends TreesFit {
  iterations: number;
  objective: number;
}

export type FitSummary = SolverFit | TreesFit | OutOfBagFit | BoostingFit;
