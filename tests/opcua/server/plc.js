// node plc.js FOLDER PORT OPTIONS: a PLC with a pump, on loopback. OPTIONS is JSON, and adds to the server's.
// Each line of its input is a command in JSON, and gets a line that begins with "=". It ends with its input.

const fs = require("node:fs");
const readline = require("node:readline");
const ua = require("node-opcua");
const { Pump } = require("./pump");

const [folder, port, given] = process.argv.slice(2);
const { password, trusting = true, cyclesPerBeat = 1, security, ...options } = JSON.parse(given);
const pump = new Pump();
const variables = {};
const writes = [];
const requests = [];
let logins = 0;
let linked = true; // whether the server can still reach its PLC

function build(space) {
  const names = space.registerNamespace("urn:test:plc");
  const top = names.addObject({ organizedBy: space.rootFolder.objects, browseName: "Bay", nodeId: "s=Bay" });

  // `unit` is a UNECE code and a text, and `range` the two ends.
  function add(name, { type = "Double", value = 0, unit, range, access, under, written } = {}) {
    const parent = under ? variables[under] : top;
    const level = access ?? "CurrentRead | CurrentWrite";
    const variable = names.addVariable({
      componentOf: parent,
      browseName: name,
      nodeId: `s=${name}`,
      dataType: type,
      valueRank: Array.isArray(value) ? 1 : -1,
      accessLevel: level,
      userAccessLevel: level,
    });
    const property = (browseName, dataType, content) =>
      names
        .addVariable({ propertyOf: variable, browseName: { name: browseName, namespaceIndex: 0 }, dataType })
        .setValueFromSource({ dataType: "ExtensionObject", value: content });
    if (unit) property("EngineeringUnits", "EUInformation", ua.makeEUInformation(unit[0], unit[1], unit[1]));
    if (range) property("EURange", "Range", new ua.Range({ low: range[0], high: range[1] }));
    variables[name] = variable;
    set(name, { value, type: type === "Number" ? "Int32" : type });
    const write = variable.writeValue;
    variable.writeValue = function (context, data, ...rest) {
      const stamped = Boolean(data.sourceTimestamp || data.serverTimestamp);
      writes.push({ name, type: ua.DataType[data.value.dataType], value: data.value.value, stamped });
      if (variable.deaf) return rest.at(-1)(null, ua.StatusCodes.Good);
      if (linked) written?.(data.value.value);
      return write.call(this, context, data, ...rest);
    };
  }

  const sensor = (name, type, unit, range) => add(name, { type, unit, range, access: "CurrentRead" });
  const [percent, rpm, bar] = [["P1", "%"], ["RPM", "r/min"], ["BAR", "bar"]];
  names.addAnalogDataItem({
    componentOf: top,
    browseName: "Flow",
    nodeId: "s=Flow",
    dataType: "Float",
    accessLevel: "CurrentRead",
    engineeringUnits: ua.standardUnits.cubic_metre_per_hour,
    engineeringUnitsRange: { low: 0, high: 500 },
  });
  variables.Flow = names.findNode("s=Flow");
  sensor("InletPressure", "Float", bar, [-1, 1]);
  sensor("OutletPressure", "Double", bar, [-1, 3]);
  sensor("WaterTemperature", "Float", ["CEL", "°C"]);
  sensor("Torque", "Float", ["NU", "N·m"]);
  sensor("ShaftSpeed", "Float", rpm);
  sensor("MotorCurrent", "Float", ["AMP", "A"]);
  sensor("DriveSpeed", "Int16", rpm);
  sensor("ValvePosition", "Float", percent, [0, 100]);
  sensor("SuctionPosition", "Float", percent, [0, 100]);
  sensor("Heartbeat", "UInt16");
  const setpoint = (name, key, type, unit, range) =>
    add(name, { type, unit, range, value: pump.setpoints[key], written: (x) => (pump.setpoints[key] = x) });
  setpoint("DriveSetpoint", "drive", "UInt16", rpm, [300, 1800]);
  setpoint("ValveSetpoint", "valve", "Float", percent, [0, 100]);
  setpoint("SuctionSetpoint", "suction", "Double", percent, [0, 100]);
  add("Run", { type: "Boolean", value: false, written: (x) => (pump.running = x) });
  add("Permit", { type: "Boolean", value: true, written: (x) => (pump.permitted = x) });

  // A chain of folders whose last leads back to the first.
  function maze(depth) {
    let folder = top;
    for (let level = 1; level <= depth; level++) {
      const name = `Level${level}`;
      folder = variables[name] = names.addObject({ organizedBy: folder, browseName: name, nodeId: `s=${name}` });
      add(`Deep${level}`, { under: name });
    }
    folder.addReference({ referenceType: "Organizes", nodeId: top });
  }
  return { add, maze };
}

function set(name, { value, type, status = "Good", limit, age = 0 }) {
  const variable = variables[name];
  const dataType = type ? ua.DataType[type] : variable.getBasicDataType();
  const arrayType = Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
  const code = limit ? ua.StatusCodes.makeStatusCode(status, `InfoTypeDataValue | ${limit}`) : ua.StatusCodes[status];
  const wide = dataType === ua.DataType.Int64 || dataType === ua.DataType.UInt64;
  variable.setValueFromSource({ dataType, arrayType, value: wide ? [0, value] : value }, code, new Date(Date.now() - 1000 * age));
}

function cycle(seconds, count) {
  pump.step(seconds);
  if (!linked) return;
  const now = pump.truth();
  const values = {
    Flow: now.flow < 0.05 ? 0 : 3.6 * now.flow * (1 + pump.noise(0.002)),
    InletPressure: now.inlet + pump.noise(0.0005),
    OutletPressure: now.outlet + pump.noise(0.001),
    WaterTemperature: 20,
    Torque: now.torque * (1 + pump.noise(0.002)),
    ShaftSpeed: now.drive * (1 + pump.noise(0.0005)),
    MotorCurrent: now.current * (1 + pump.noise(0.002)),
    DriveSpeed: Math.round(now.drive),
    ValvePosition: now.valve,
    SuctionPosition: now.suction,
    Heartbeat: Math.floor(count / cyclesPerBeat) % 65536,
  };
  for (const [name, value] of Object.entries(values)) set(name, { value });
}

async function main() {
  const manager = (name) =>
    new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: trusting });
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverInfo: { applicationUri: "urn:test:server" },
    buildInfo: { manufacturerName: "Test", productName: "node-opcua", softwareVersion: "2" },
    serverCertificateManager: manager("pki"),
    userCertificateManager: manager("users"),
    securityModes: (security?.modes ?? ["None"]).map((name) => ua.MessageSecurityMode[name]),
    securityPolicies: (security?.policies ?? ["None"]).map((name) => ua.SecurityPolicy[name]),
    allowAnonymous: !password,
    userManager: { isValidUser: (user, word) => user === "tester" && word === password },
    ...options,
  });
  await server.initialize();
  const commands = {
    ...build(server.engine.addressSpace),
    set,
    truth: () => pump.truth(),
    writes: () => writes.splice(0),
    link: (up) => (linked = up),
    trip: () => set("Run", { value: (pump.running = false) }),
    namespace: (uri) =>
      void server.engine.addressSpace
        .registerNamespace(uri)
        .addVariable({ browseName: "One", nodeId: "s=One", dataType: "Double" })
        .setValueFromSource({ dataType: "Double", value: 1 }),
    close: () => set("Permit", { value: (pump.permitted = true) }),
    limit: (name, most) =>
      void setInterval(() => set(name, { value: Math.min(variables[name].readValue().value.value, most) }), 50),
    deafen: (name) => (variables[name].deaf = true),
    state: (name) => server.engine.setServerState(ua.ServerState[name]),
    sessions: () => server.currentSessionCount,
    logins: () => logins,
    requests: () => requests.splice(0),
    certificate: () => server.certificateFile,
    trust: (file) => server.serverCertificateManager.trustCertificate(fs.readFileSync(file)),
  };
  server.on("request", ({ schema }) => {
    if (requests.length < 1000) requests.push(schema.name);
    if (schema.name === "CreateSessionRequest") logins++;
  });
  let [count, last] = [0, Date.now()];
  cycle(0, 0);
  setInterval(() => {
    const now = Date.now();
    cycle((now - last) / 1000, ++count);
    last = now;
  }, 50);
  await server.start();
  console.log("=null");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [command, ...parameters] = JSON.parse(line);
    console.log(`=${JSON.stringify((await commands[command](...parameters)) ?? null)}`);
  }
  process.exit();
}

main();
