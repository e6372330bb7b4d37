/** The chart and the operator on a real control plane. The parts share one cluster, which the last takes from Helm. */
import "./parts/chart.ts";
import "./parts/reference-jobs.ts";
import "./parts/jobs.ts";
import "./parts/validation.ts";
import "./parts/diagnosis.ts";
import "./parts/lease.ts";
import "./parts/plain-manifests.ts";
