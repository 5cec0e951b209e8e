# The words of the short certificate in Thai. They were translated by a language model, and no Thai speaker
# has reviewed them. Have them checked before you send a certificate, and then remove the notice.
# A line is cut at its spaces, so keep a space between phrases. en.yaml says how to change a copy.
version: 1
language: th
notice: ข้อความภาษาไทยแปลโดยแบบจำลองภาษา และยังไม่ผ่านการตรวจทาน (model-translated, unreviewed)

certificate: ใบรับรองการทดสอบเครื่องสูบน้ำ
report: รายงานการทดสอบเครื่องสูบน้ำ
certificate_number: ใบรับรองเลขที่ {number}
report_number: รายงานเลขที่ {number}
revision: ฉบับแก้ไขครั้งที่ {revision}
serial_is: หมายเลขเครื่อง {serial}
page: หน้า {page} จาก {pages}
written: จัดทำโดย {program} เมื่อ {date}
simulated_data: ข้อมูลจำลอง
stamp: ข้อมูลจำลอง
sign: "{role}: ลายมือชื่อและวันที่"
range: "{low} ถึง {high}"

pump: เครื่องสูบน้ำ
maker: ผู้ผลิต
model: รุ่น
serial: หมายเลขเครื่อง
impeller: ใบพัด
stages: จำนวนขั้น
order: ใบสั่งงาน
customer: ลูกค้า
reference: เลขอ้างอิง
operator: ผู้ทดสอบ
witness: พยาน
test: การทดสอบ
date: วันที่
bench: แท่นทดสอบ
test_speed: ความเร็วรอบ
record: แฟ้มบันทึก

simulated: ข้อมูลจำลอง
simulated_text: ค่าที่อ่านได้มาจากโปรแกรมจำลอง ({source}) ไม่ใช่จากเครื่องสูบน้ำจริง
unfinished: การทดสอบไม่สมบูรณ์
unfinished_text: การทดสอบหยุดลงก่อนครบทุกขั้นตอน
overdue: เลยกำหนดสอบเทียบ
overdue_text: "ณ วันที่ทดสอบ {date}: {instruments}"
maybe_overdue: อาจเลยกำหนดสอบเทียบ
maybe_overdue_text: "ตารางข้อมูลไม่ระบุวันที่ และเครื่องมือต่อไปนี้ เลยกำหนดแล้วในวันนี้: {instruments}"
instrument_due: "{name} (ครบกำหนด {date})"
doubtful_calibration: ผลสอบเทียบน่าสงสัย
doubtful_calibration_text: มีค่าหนึ่งในผลสอบเทียบ ที่ไม่สอดคล้องกับค่าอื่น
impossible: ผลที่เป็นไปไม่ได้ {count} จาก {total} จุด
impossible_text: มีค่าที่อ่านผิดพลาด ณ จุดเหล่านั้น
suspect: "อยู่ห่างจากเส้นโค้ง: {points}"
suspect_text: วงกลมไว้ในกราฟ และไม่ได้ใช้ในการลากเส้นโค้ง
excluded: "ผู้ใช้ตัดออก: {points}"
excluded_text: ไม่ได้ใช้ในเส้นโค้ง หรือในการตัดสินผล
one_point: จุดที่ {numbers}
several_points: จุดที่ {numbers}
one_row: แถวที่ {numbers}
several_rows: แถวที่ {numbers}

accepted: ผ่านเกณฑ์ {grade}
rejected: ไม่ผ่านเกณฑ์ {grade}
accepted_plain: ผ่านเกณฑ์
rejected_plain: ไม่ผ่านเกณฑ์
no_verdict: ยังตัดสินผลไม่ได้
no_verdict_text: จุดวัดของการทดสอบนี้ ยังไม่เพียงพอที่จะตัดสินค่ารับประกัน ดูเหตุผลในใบรับรองฉบับเต็ม
grade: ระดับ {grade}
guarantee_is: ค่ารับประกันคือ {promise} ที่ {flow}
guarantee_at_speed: ค่ารับประกันคือ {promise} ที่ {flow} และ {speed}
doubtful_count: "จุดบนเส้นโค้งที่มีหมายเหตุ: {count} จุด"
remarks_count: "หมายเหตุเรื่องการตรวจรับ ในใบรับรองฉบับเต็ม: {count} ข้อ"
provisional: "ผลเบื้องต้น: ค่าเผื่อที่ใช้ ยังไม่ได้ตรวจสอบกับต้นฉบับของมาตรฐาน"

check: รายการตรวจ
guaranteed: ค่ารับประกัน
found: ผลทดสอบ
deviation: ค่าเบี่ยงเบน
tolerance: ค่าเผื่อ
margin: ระยะถึงขีดจำกัด
result: ผล
within: อยู่ในเกณฑ์
outside: นอกเกณฑ์
not_reached: เส้นโค้งไม่ถึง
not_judged: ไม่ได้ตัดสิน
for_information: เพื่อทราบ
at_most: ไม่เกิน {value}
at_least: ไม่น้อยกว่า {value}
below: ต่ำกว่า {value}
no_tolerance: ไม่กำหนด
head_check: เฮดที่อัตราการไหลรับประกัน
flow_check: อัตราการไหลที่เฮดรับประกัน
npsh_check: NPSH3 ที่อัตราการไหลรับประกัน
shut_off_head: เฮดขณะปิดวาล์ว
rising: เฮดที่ตกลงเมื่อใกล้ปิดวาล์ว
check_at: "{quantity} ที่ {where}"
cross: เส้นโค้งต้องอยู่ในค่าเผื่อของเฮด หรือของอัตราการไหล อย่างใดอย่างหนึ่งก็เพียงพอ

flow: อัตราการไหล
head: เฮด
water_power: กำลังน้ำ
shaft_power: กำลังเพลา
efficiency: ประสิทธิภาพ
overall_efficiency: ประสิทธิภาพรวม
npsh_available: NPSH ที่มีอยู่
npsha: NPSHa
npsh: NPSH3
speed: ความเร็วรอบ
drive: ชุดขับมอเตอร์
valve: วาล์ว
suction_valve: วาล์วด้านดูด
suction_pressure: ความดันด้านดูด
suction_vacuum: สุญญากาศด้านดูด
discharge_pressure: ความดันด้านจ่าย
weir_head: ระดับน้ำเหนือฝาย
torque: แรงบิด
electric_power: กำลังไฟฟ้า
current: กระแสไฟฟ้า
voltage: แรงดันไฟฟ้า
water_temperature: อุณหภูมิน้ำ
atmosphere: ความดันบรรยากาศ
vibration: การสั่นสะเทือน
bearing_temperature: อุณหภูมิตลับลูกปืน

as_tested: ค่าตามที่ทดสอบ
as_tested_at: ค่าตามที่ทดสอบ ที่ {tested}
translated: แปลงค่าไปที่ {speed} ตามกฎความคล้ายคลึง
translated_from: แปลงค่าไปที่ {speed} ตามกฎความคล้ายคลึง จาก {tested}
translated_density: กำลังแปลงค่าไปที่ความหนาแน่น {density}
readings_as_tested: ค่าที่อ่านได้อื่น ๆ เป็นค่าตามที่ทดสอบ

tested_at: ทดสอบที่ {speed}
measured: ค่าที่วัดได้
flagged_key: จุดที่มีหมายเหตุ
suspect_key: ห่างจากเส้นโค้ง
excluded_key: ตัดออก
best_key: ประสิทธิภาพสูงสุด
drawn_key: กำลังสูงสุดที่มอเตอร์รับได้
guarantee_key: ค่ารับประกัน {grade}
reference_key: "เส้นอ้างอิง: {name}"
ample_key: เมื่อ NPSH เพียงพอ
drop_key: ลดลง 3 %
nothing_to_draw: ไม่มีจุดที่วัดได้ทั้งอัตราการไหลและเฮด
error_bars: แถบแสดงความไม่แน่นอน ที่ระดับความเชื่อมั่น 95 %
red_bars: เครื่องหมายสีแดง คือค่าเผื่อของค่ารับประกัน
reference_speed: เส้นอ้างอิงแสดงที่ความเร็วรอบของเส้นนั้นเอง
drop_curves: เฮดเทียบกับ NPSH ที่อัตราการไหลคงที่ โดยอ่านค่า NPSH3 จากเส้นตรงระหว่างสองจุด

points: จุดวัด
judged_points: จุดวัดที่ใช้ตัดสินผล
point: จุดที่
row: แถวที่
plus_minus: ± คือความไม่แน่นอน ที่ระดับความเชื่อมั่น 95 %
starred: "* คือจุดที่มีหมายเหตุในรายงานฉบับเต็ม"
some_listed: แสดงเพียง {listed} จาก {total} รายการ ส่วนที่เหลืออยู่ในรายงานฉบับเต็ม
npsh_tests: NPSH
npsh_meaning: NPSH3 คือค่า NPSH ที่การเกิดโพรงไอ ทำให้เฮดของขั้นแรกลดลง 3 %

instruments: เครื่องมือวัดและการสอบเทียบ
instrument: เครื่องมือ
measures: ปริมาณที่วัด
identity: ข้อมูลประจำเครื่อง
calibration: ใบรับรองสอบเทียบ
due: ครบกำหนด
not_stated: ไม่ระบุ
is_overdue: "{date} เลยกำหนด"

amendments: รายการแก้ไข
revision_heading: ครั้งที่
time: เวลา
change: สิ่งที่แก้ไข
reason: เหตุผล
struck: "ตัดออก: {points}"
restored: "นำกลับมาใช้: {points}"
measured_since: "วัดเพิ่มหลังการแก้ไขครั้งล่าสุด: {points}"
serial_corrected: แก้หมายเลขเครื่อง จาก {old} เป็น {new}
order_corrected: แก้ไขใบสั่งงาน
value_corrected: "{name}: เดิม {old} แก้เป็น {new}"
