import tables from '../../protocols/tables.json';
import { mergeTables, protocolsFrom, type Protocols, type Tables } from './signatures.ts';

/** The protocols that ship with wlproxy, and any further ones. */
export function builtinProtocols(further: readonly Tables[] = []): Protocols {
  return protocolsFrom(further.length > 0 ? mergeTables([tables, ...further]) : tables);
}
