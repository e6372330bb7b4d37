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

export interface DevianceFit extends SolverFit {
  deviance: number;
  /** Of the model with no features. Null where that has no mean, as under an inverse link with no intercept. */
  nullDeviance: number | null;
  /** Null if there are as many coefficients as rows. */
  dispersion: number | null;
  /** Null for Tweedie's family, whose likelihood has no closed form. */
  aic: number | null;
}

export interface BlendFit extends Fit {
  members: number;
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

export type FitSummary = SolverFit | DevianceFit | BlendFit | TreesFit | OutOfBagFit | BoostingFit;
