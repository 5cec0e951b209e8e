# Acceptance tolerances, as shares of the guaranteed value.
#
# These follow the grades of ISO 9906:2012 as second-hand sources give them. They were NOT checked
# against the standard's own text. To use your own, copy this file and name it with --tolerances.
version: 1
source: >-
  They follow ISO 9906:2012 as second-hand sources give it, and were not checked against the standard's
  own text, so the verdict is provisional.
minimum_points: 5          # different flows; unconfirmed
cross: either              # the curve must reach `either` bar of the cross, or `both`; unconfirmed
near: 5 %                  # caution unless a point lies this near the guaranteed flow on each side; unconfirmed
test_speed: [50 %, 120 %]  # caution outside these shares of the rated speed; unconfirmed
small_pump: 10 kW          # caution below this shaft power, where the standard has wider tolerances
grades:
  # Two sources agree on: the head of 1B, the flow, head and efficiency of 2B, and the flow and head of 3B.
  # One source gives: the flow and head of 1E, and the efficiency of 1B. The rest is unconfirmed.
  1U: {flow: [0 %, 10 %], head: [0 %, 6 %], power: 10 %, efficiency: 0 %}
  1E: {flow: [-5 %, 5 %], head: [-3 %, 3 %], power: 4 %, efficiency: 0 %}
  1B: {flow: [-5 %, 5 %], head: [-3 %, 3 %], power: 4 %, efficiency: -3 %}
  2B: {flow: [-8 %, 8 %], head: [-5 %, 5 %], power: 8 %, efficiency: -5 %}
  2U: {flow: [0 %, 16 %], head: [0 %, 10 %], power: 16 %, efficiency: -5 %}
  3B: {flow: [-9 %, 9 %], head: [-7 %, 7 %], power: 9 %, efficiency: -7 %}
