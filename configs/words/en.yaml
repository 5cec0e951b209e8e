# The words of the short certificate, and of the first page of the full one.
# For another language or your own wording, copy this file, change the text after each colon, and name the
# copy with --words. Keep every {name} in braces: it stands for a figure or a name.
version: 1
language: en
notice: ""                      # printed at the foot of each page, such as who translated the words

certificate: Pump test certificate
report: Pump test report
certificate_number: Certificate no. {number}
report_number: Report no. {number}
revision: revision {revision}
serial_is: serial {serial}
page: Page {page} of {pages}
written: Written by {program} on {date}.
simulated_data: Simulated data.
stamp: SIMULATED
sign: "{role}: signature and date"
range: "{low} to {high}"

pump: Pump
maker: Maker
model: Model
serial: Serial
impeller: Impeller
stages: Stages
order: Order
customer: Customer
reference: Reference
operator: Operator
witness: Witness
test: Test
date: Date
bench: Bench
test_speed: Speed
record: Record

simulated: Simulated.
simulated_text: The readings came from a simulator ({source}), not a pump.
unfinished: Not finished.
unfinished_text: The test ended before all of it was done.
overdue: Calibration overdue.
overdue_text: "On the day of the test, {date}: {instruments}."
maybe_overdue: Calibration may have been overdue.
maybe_overdue_text: "The table has no date, and these are overdue today: {instruments}."
instrument_due: "{name} (due {date})"
doubtful_calibration: Doubtful calibration.
doubtful_calibration_text: One value in a calibration disagrees with the others.
impossible: Impossible on {count} of {total} points.
impossible_text: A reading is wrong there.
suspect: "Far from the curve: {points}."
suspect_text: Ringed in the figure. The curves are drawn without that.
excluded: "Excluded by the user: {points}."
excluded_text: No curve or verdict here rests on that.
one_point: point {numbers}
several_points: points {numbers}
one_row: row {numbers}
several_rows: rows {numbers}

accepted: Accepted to {grade}.
rejected: Not accepted to {grade}.
accepted_plain: Accepted.
rejected_plain: Not accepted.
no_verdict: No verdict.
no_verdict_text: The points of this test do not settle the guarantee. The full certificate says why.
grade: grade {grade}
guarantee_is: The guarantee is {promise} at {flow}.
guarantee_at_speed: The guarantee is {promise} at {flow} and {speed}.
doubtful_count: Some points of the curve have a remark, {count} in all.
remarks_count: The full certificate has remarks on this verdict, {count} in all.
provisional: "Provisional: the tolerances were not checked against the standard's own text."

check: Check
guaranteed: Guaranteed
found: On the curve
deviation: Deviation
tolerance: Tolerance
margin: Margin
result: Result
within: within
outside: outside
not_reached: not reached
not_judged: not judged
for_information: for information
at_most: at most {value}
at_least: at least {value}
below: below {value}
no_tolerance: none
head_check: Head at the guaranteed flow
flow_check: Flow at the guaranteed head
npsh_check: NPSH3 at the guaranteed flow
shut_off_head: Shut-off head
rising: Droop towards shut-off
check_at: "{quantity} at {where}"
cross: The curve must reach the tolerance on head or that on flow; one of the two is enough.

flow: Flow
head: Head
water_power: Water power
shaft_power: Shaft power
efficiency: Efficiency
overall_efficiency: Overall efficiency
npsh_available: NPSH available
npsha: NPSHa
npsh: NPSH3
speed: Speed
drive: Drive
valve: Valve
suction_valve: Suction valve
suction_pressure: Suction pressure
suction_vacuum: Suction vacuum
discharge_pressure: Discharge pressure
weir_head: Weir head
torque: Torque
electric_power: Electric power
current: Current
voltage: Voltage
water_temperature: Water temperature
atmosphere: Atmosphere
vibration: Vibration
bearing_temperature: Bearing temperature

as_tested: As tested.
as_tested_at: As tested, at {tested}.
translated: Translated to {speed} by the affinity laws.
translated_from: Translated to {speed} by the affinity laws, from {tested}.
translated_density: The powers are translated to a density of {density}.
readings_as_tested: Other readings are as tested.

tested_at: Tested at {speed}
measured: Measured
flagged_key: Point with a remark
suspect_key: Far from the curve
excluded_key: Excluded
best_key: Best efficiency
drawn_key: Most the motor can have drawn
guarantee_key: Guarantee, {grade}
reference_key: "Reference: {name}"
ample_key: With ample NPSH
drop_key: 3 % drop
nothing_to_draw: No point has both a flow and a head
error_bars: Bars show the 95 % uncertainty.
red_bars: The red marks are the tolerances on the guarantee.
reference_speed: The reference is drawn at its own speed.
drop_curves: Head against NPSH at a constant flow. NPSH3 is read on a straight line between two points.

points: Points
judged_points: Judged points
point: Point
row: Row
plus_minus: ± is the 95 % uncertainty.
starred: "* marks a point with a remark in the full report."
some_listed: Only {listed} of {total} are listed. The full report has the others.
npsh_tests: NPSH
npsh_meaning: NPSH3 is the NPSH at which cavitation has taken 3 % off the head of the first stage.

instruments: Instruments and calibrations
instrument: Instrument
measures: Measures
identity: Identity
calibration: Certificate
due: Due
not_stated: not stated
is_overdue: "{date}, OVERDUE"

amendments: Amendments
revision_heading: Revision
time: Time
change: Change
reason: Reason
struck: "Struck out: {points}."
restored: "Restored: {points}."
measured_since: "Measured after the last amendment: {points}."
serial_corrected: Serial number corrected from {old} to {new}.
order_corrected: Order corrected.
value_corrected: "{name}: was {old}, is now {new}."
