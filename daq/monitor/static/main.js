import { showControls } from "./controls.js";
import { showCurves } from "./curves.js";
import { showFigures } from "./figures.js";
import "./keys.js";
import { follow } from "./link.js";
import { showLog } from "./log.js";
import { showNotices } from "./notices.js";
import { showOutputs } from "./outputs.js";
import { showPoints } from "./points.js";
import { showReadings } from "./readings.js";
import { showStation } from "./station.js";
import { showStatus } from "./status.js";
import { showStrips } from "./strips.js";

const PARTS = [
  showFigures,
  showNotices,
  showControls,
  showStation,
  showReadings,
  showOutputs,
  showStrips,
  showCurves,
  showPoints,
  showLog,
];

follow((run) => {
  showStatus(run);
  if (run.state) for (const show of PARTS) show(run);
});
