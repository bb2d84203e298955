// Loaded with --require, it makes a keeper fail as the file that FAULT_ORDER names says. The order is
// { call, under, how, always }: where a function of an addon or a socket's `write` is called, under a frame that
// matches, an error is thrown there, from a timer or into a promise. Each fault adds a byte to the file beside it.
/* eslint-disable @typescript-eslint/no-require-imports -- It must have run before the bundle does. */
'use strict';
const fs = require('node:fs');
const { Socket } = require('node:net');

const file = process.env.FAULT_ORDER;

function strike(name) {
  if (!fs.existsSync(file)) return;
  const { call = name, under = '', how, always } = JSON.parse(fs.readFileSync(file, 'utf8'));
  const error = new Error(`injected ${how}`);
  if (call !== name || !new RegExp(under).test(error.stack)) return;
  if (!always) fs.rmSync(file);
  fs.appendFileSync(`${file}.count`, '.');
  const raise = () => {
    throw error;
  };
  if (how === 'timer') setTimeout(raise);
  else if (how === 'promise') void Promise.resolve().then(raise);
  else raise();
}

const failing = (name, original) =>
  function (...args) {
    strike(name);
    return original.apply(this, args);
  };

if (process.argv.includes('--keeper')) {
  Error.stackTraceLimit = 30;
  const { dlopen } = process;
  process.dlopen = (module, ...rest) => {
    dlopen(module, ...rest);
    const { exports } = module;
    const wrap = (name) =>
      typeof exports[name] === 'function' ? failing(name, exports[name]) : exports[name];
    module.exports = Object.fromEntries(
      Object.getOwnPropertyNames(exports).map((name) => [name, wrap(name)]),
    );
  };
  Socket.prototype.write = failing('write', Socket.prototype.write);
  setInterval(() => strike('idle'), 20).unref();
}
