/** The chart on two real nodes. The parts share one cluster, on which the first installs it. */
import "./parts/guide.ts";
import "./parts/policies.ts";
import "./parts/disruptions.ts";
import "./parts/own-volume.ts";
import "./parts/upgrade.ts";
