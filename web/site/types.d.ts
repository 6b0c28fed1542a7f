// What crosses from web/src/ to the page as JSON.

export interface Workload {
  name: string;
  variables: number;
  rows: number;
  /** The batches that a page has memory for. */
  sizes: number[];
}

export interface Survey {
  workloads: Workload[];
  sizes: number[];
  cpu: string;
  gpu: { name: string; software: boolean } | null;
}

/** One batch on one backend. The keys are among those of `wgqp bench --json`. */
export interface Run {
  adapter: string;
  software_adapter: boolean;
  layout: string | null;
  count: number;
  solved: number;
  forward_per_second: number;
  forward_backward_per_second: number;
  compile_seconds: number;
}

export interface Difference {
  worst: number;
  compared: number;
}

export interface Series {
  backend: "cpu" | "gpu";
  /** The layout that was asked for. */
  layout: string;
  runs: Run[];
  /** Why it has no more runs. */
  skipped: string | null;
  agreement: { x: Difference; gradient: Difference } | null;
  /** The batch from which it stays ahead of the CPU, without gradients and with them. */
  overtakes: (number | null)[];
}

/** One workload in one layout against the CPU, or why the layout does not fit. */
export type Comparison =
  { unfit: string } | { layout: string | null; adapter: string; solved: number; agreement: Series["agreement"] };

export interface Panel {
  workload: string;
  series: Series[];
}

/** The batch that is about to be measured. */
export interface Step {
  workload: string;
  backend: string;
  count: number;
  compiles: boolean;
  done: number;
  cells: number;
}

export interface News {
  step?: Step;
  panel?: Panel;
  /** A query of "See kappa" has to compile first. */
  compiles?: boolean;
}
