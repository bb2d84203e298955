// One finding of `wlproxy doctor`.

/** `fail` stops the main job, and `warn` costs a feature. Both come with a cure. */
export interface Check {
  name: string;
  status: 'ok' | 'warn' | 'fail';
  detail: string;
  cure?: string;
}

export const passed = (name: string, detail: string): Check => ({ name, status: 'ok', detail });
export const lacking = (name: string, detail: string, cure: string): Check => ({
  name,
  status: 'warn',
  detail,
  cure,
});

/** Our errors have the form "cause; cure". */
export function failed(name: string, error: unknown, otherwise: string): Check {
  const [detail, ...cure] = (error as Error).message.split('; ');
  return { name, status: 'fail', detail, cure: cure.join('; ') || otherwise };
}
