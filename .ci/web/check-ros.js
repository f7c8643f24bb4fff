// Checks rosbridge operations, one a line of standard input, against the published ROS 2 message definitions.
const assert = require("node:assert");
const { readFileSync } = require("node:fs");
const { ros2humble, ros2jazzy } = require("@foxglove/rosmsg-msgs-common");

/** @type {Record<string, (value: any) => boolean>} */
const primitives = {
	string: (value) => typeof value === "string",
	float64: Number.isFinite,
	int32: (value) => value === (value | 0),
	uint32: (value) => value === value >>> 0,
};

/**
 * @param {typeof ros2jazzy} definitions
 * @param {string} type
 * @param {any} value
 * @param {string} path
 */
function check(definitions, type, value, path) {
	if (primitives[type]) {
		assert(primitives[type](value), `${path} is no ${type}: ${value}`);
		return;
	}
	const fields = definitions[type === "time" ? "builtin_interfaces/Time" : type].definitions;
	assert.deepStrictEqual(Object.keys(value).sort(), fields.map((field) => field.name).sort(), `${path} has the wrong fields`);
	for (const field of fields) {
		const items = field.isArray ? value[field.name] : [value[field.name]];
		assert.strictEqual(items.length, field.arrayLength ?? 1, `${path}.${field.name} has the wrong length`);
		for (const item of items) check(definitions, field.type, item, `${path}.${field.name}`);
	}
}

const types = new Map();
let checked = 0;
for (const line of readFileSync(0, "utf8").trim().split("\n")) {
	const { op, topic, type, msg } = JSON.parse(line);
	assert.match(topic, /^(\/[A-Za-z](_?[A-Za-z0-9])*)+$/);
	if (op === "advertise") {
		types.set(topic, type.replace("/msg/", "/"));
		continue;
	}
	assert(op === "publish" && types.has(topic), `${op} on ${topic} before it is advertised`);
	for (const definitions of [ros2humble, ros2jazzy]) check(definitions, types.get(topic), msg, "msg");
	checked++;
}
console.log(checked);
