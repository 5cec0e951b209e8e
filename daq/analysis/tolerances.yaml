# Acceptance tolerances, as shares of the guaranteed value.
#
# These follow ISO 9906:2012, API 610 and NFPA 20 as second-hand sources give them. They were NOT checked
# against the standards' own text. To use your own, copy this file and name it with --tolerances.
version: 1
source: >-
  The tolerances follow ISO 9906:2012 as second-hand sources give it, and were not checked against the
  standard's own text, so the verdict is provisional.
minimum_points: 5               # different flows; unconfirmed
cross: either                   # the curve must reach `either` bar of the cross, or `both`; unconfirmed
further_grade: 3B               # of a further guarantee point that states none; unconfirmed
droop: 0.5 %                    # that a rising curve may have; our choice, for a gauge's noise
near: 5 %                       # caution unless a point is this near the guaranteed flow on each side; unconfirmed
test_speed: [50 %, 120 %]       # caution outside these shares of the rated speed; unconfirmed
npsh_test_speed: [80 %, 120 %]  # the same for an NPSH test; unconfirmed
npsh_exponent: 2                # NPSH3 goes as the speed to this power; 1.3 to 2 by agreement, unconfirmed
small_pump: 10 kW               # below this shaft power, the wider tolerances may be chosen
small_pump_tolerances:
  flow: [-10 %, 10 %]           # one source
  head: [-8 %, 8 %]             # one source
  efficiency: [-17 %, -7 %]     # in a straight line from no shaft power to `small_pump`; unconfirmed
  power: 7 %                    # added in squares to the efficiency's; unconfirmed
  least: 1 kW                   # caution below this shaft power; unconfirmed
grades:
  # Two sources agree on: the head of 1B, the flow, head and efficiency of 2B, and the flow and head of 3B.
  # One source gives: the flow and head of 1E, the efficiency of 1B, and the power of 2B. The rest is unconfirmed.
  # `instruments` is the largest uncertainty that each may have at the guarantee. Those figures are from
  # table 5 of GOST ISO 9906-2015, less a footnote on NPSH that was not seen; the torque's are unconfirmed.
  # No source gives a tolerance on the shut-off head or on overall efficiency. By our choice they have those of
  # the head and of the efficiency.
  1U: {flow: [0 %, 10 %], head: [0 %, 6 %], power: 10 %, efficiency: 0 %, instruments: &grade-1
        {flow: 1.5 %, head: 1 %, npsh_available: 0.5 %, speed: 0.35 %, torque: 0.9 %, electric_power: 1 %}}
  1E: {flow: [-5 %, 5 %], head: [-3 %, 3 %], power: 4 %, efficiency: 0 %, instruments: *grade-1}
  1B: {flow: [-5 %, 5 %], head: [-3 %, 3 %], power: 4 %, efficiency: -3 %, instruments: *grade-1}
  2B: {flow: [-8 %, 8 %], head: [-5 %, 5 %], power: 8 %, efficiency: -5 %, instruments: &grade-2
        {flow: 2.5 %, head: 2.5 %, npsh_available: 1 %, speed: 1.4 %, torque: 2 %, electric_power: 2 %}}
  2U: {flow: [0 %, 16 %], head: [0 %, 10 %], power: 16 %, efficiency: -5 %, instruments: *grade-2}
  3B: {flow: [-9 %, 9 %], head: [-7 %, 7 %], power: 9 %, efficiency: -7 %, instruments: *grade-2}

  # All from one source: a public program that says it follows the 11th and 12th editions.
  # The bands on the shut-off head were seen twice, but in that same program.
  api-610:
    title: API 610
    rules:
      source: >-
        The tolerances follow API 610, 11th and 12th editions, as one second-hand source gives it, and were not
        checked against the standard's own text, so the verdict is provisional.
      minimum_points: 5         # as in the 8th edition
    flow: none                  # so the head, the power and NPSH3 are read at the rated flow
    head: [-3 %, 3 %]
    power: 4 %
    efficiency: none            # it counts only if the buyer gives a tolerance
    shut_off_head: [-10 %, 10 %]
    by_head:                    # the rated head picks the band
      - {above: 75 m, shut_off_head: [-8 %, 8 %]}
      - {above: 300 m, shut_off_head: [-5 %, 5 %]}

  # The three limits on the head are from one second-hand source, and the three points from another.
  nfpa-20:
    title: NFPA 20
    rules:
      source: >-
        The limits follow NFPA 20 as second-hand sources give it, and were not checked against the standard's
        own text, so the verdict is provisional.
      minimum_points: 3         # a variable-speed pump takes seven, which is not checked
      smoothing: false          # the limits are on the measured points, so a point at the flow decides
    flow: none
    head: [0 %, none]           # at least the rated head at the rated flow
    power: 0 %                  # our choice: no source gives a tolerance, so a figure that is promised must be met
    efficiency: 0 %             # the same
    shut_off_head: [-5 %, 5 %]  # if one is promised; our choice, after the 95 % of NFPA 25's yearly test
    checks:
      - {watch: head, flow: 0 %, at_most: 140 %}
      - {watch: head, flow: 150 %, at_least: 65 %}
