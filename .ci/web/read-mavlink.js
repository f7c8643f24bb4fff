// Prints each MAVLink 2 frame of standard input as a line of JSON. node-mavlink skips any whose checksum is wrong.
const { MavLinkPacketParser, MavLinkPacketSplitter, common, minimal } = require("node-mavlink");

const registry = { ...minimal.REGISTRY, ...common.REGISTRY };
process.stdin
	.pipe(new MavLinkPacketSplitter())
	.pipe(new MavLinkPacketParser())
	.on("data", ({ header, protocol, payload }) => {
		const type = registry[header.msgid];
		const message = { message: type.MSG_NAME, protocol: protocol.name, ...header, ...protocol.data(payload, type) };
		console.log(JSON.stringify(message, (_, value) => (typeof value === "bigint" ? Number(value) : value)));
	});
