# An order for the factory bench whose simulated pump is worn, and so is rejected. The pump is made up.
version: 1
pump: {maker: Example pumps, model: IR 80-200, serial: DEMO-004}
customer: Example farm
reference: Demonstration
sweep: {speed: 1450 rpm, points: 5}
guarantee:
  flow: 40 L/s
  head: 14 m
  efficiency: 76 %
  speed: 1450 rpm
  grade: 2B
model: {flow: 40 L/s, head: 12.4 m, efficiency: 69 %}    # only for `--simulate model`
