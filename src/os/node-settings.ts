// What an account has set up for its own Node is for its apps, and must not steer ours. bin/wlproxy puts these
// variables aside while Node starts, and then back.

export const NODE_SETTINGS: readonly string[] = [
  'NODE_OPTIONS',
  'NODE_PATH',
  'NODE_DEBUG',
  'NODE_DEBUG_NATIVE',
  'NODE_EXTRA_CA_CERTS',
  'NODE_ICU_DATA',
  'NODE_V8_COVERAGE',
  'NODE_COMPILE_CACHE',
  'NODE_REDIRECT_WARNINGS',
  'NODE_PENDING_DEPRECATION',
  'NODE_PRESERVE_SYMLINKS',
  'NODE_PRESERVE_SYMLINKS_MAIN',
  'NODE_CHANNEL_FD',
  'NODE_UNIQUE_ID',
  'NODE_USE_ENV_PROXY',
  'NODE_USE_SYSTEM_CA',
  'OPENSSL_CONF',
  'UV_THREADPOOL_SIZE',
  'UV_USE_IO_URING',
];

/** The environment for starting bin/wlproxy with Node directly, which skips its part for sh. */
export function withNodeSettingsAside(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const entries = Object.entries(env).map(([name, value]): [string, string | undefined] => [
    NODE_SETTINGS.includes(name) ? `WLPROXY_ASIDE_${name}` : name,
    value,
  ]);
  return { ...Object.fromEntries(entries), NODE_OPTIONS: env.WLPROXY_NODE_OPTIONS || undefined };
}
