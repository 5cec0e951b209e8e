// A pump between two valves, behind a drive. Flows are in L/s, heads in m, and openings in %.

const WEIGHT = 998.2 * 9.80665; // N/m³, water at 20 °C
const OVER_VAPOUR = (101300 - 2339) / WEIGHT; // m, the atmosphere less the vapour pressure
const AREA = (Math.PI * 0.15 ** 2) / 4; // m², at both taps
const RATED = 1450; // rpm
const NPSH3 = 3; // m, at the rated speed
const RATES = { drive: 1500, valve: 60, suction: 60 }; // of travel, a second

const loss = (opening, flow, size) => size * (flow / Math.max(opening, 1e-6)) ** 2;

class Pump {
  at = { drive: 0, valve: 100, suction: 100 };
  setpoints = { drive: 0, valve: 100, suction: 100 };
  permitted = true; // the stop relay
  running = false; // the drive's run bit
  #seed = 1;

  step(seconds) {
    for (const [name, rate] of Object.entries(RATES)) {
      const target = name === "drive" && !(this.permitted && this.running) ? 0 : this.setpoints[name];
      const reach = rate * seconds;
      this.at[name] = Math.min(Math.max(target, this.at[name] - reach), this.at[name] + reach);
    }
  }

  truth() {
    const ratio = this.at.drive / RATED;
    const inlet = (flow) => -loss(this.at.suction, flow, 2);
    const head = (flow) => {
      const short = NPSH3 * ratio ** 2 - (OVER_VAPOUR + inlet(flow));
      return (20 * ratio ** 2 - 0.0007 * flow ** 2) * Math.max(1 - 0.03 * Math.exp(short / 0.3), 0);
    };
    let [flow, high] = [0, 160 * ratio];
    for (let turn = 0; turn < 40; turn++) {
      const middle = (flow + high) / 2;
      if (head(middle) + inlet(middle) > loss(this.at.valve, middle, 10)) flow = middle;
      else high = middle;
    }
    const power = 6000 * ratio ** 3 + 110 * flow * ratio ** 2;
    const suction = inlet(flow) - (flow / 1000 / AREA) ** 2 / (2 * 9.80665);
    return {
      ...this.at,
      permitted: this.permitted,
      flow,
      inlet: (suction * WEIGHT) / 1e5,
      outlet: ((suction + head(flow)) * WEIGHT) / 1e5,
      torque: ratio ? power / ((this.at.drive * Math.PI) / 30) : 0,
      current: power / 600,
    };
  }

  // Up to `size` either way, from a seeded generator.
  noise(size) {
    this.#seed = (this.#seed * 48271) % 2147483647;
    return size * ((2 * this.#seed) / 2147483647 - 1);
  }
}

module.exports = { Pump };
