// What can be left behind without letting in another visitor or header. Whatever is not named here disables its host.
// A name is listed as a Caddyfile spells it, and also as Caddy's JSON does where that differs.

export function anyOf(names: string): RegExp {
  return new RegExp(`^(${names.trim().replaceAll('*', '\\w*').split(/\s+/).join('|')})$`);
}

/** These plugins act on a request only where a site names their directive. */
const PLUGIN_APPS = 'cache crowdsec dynamic_dns frankenphp security';

export const HARMLESS = {
  globalOptions: anyOf(`${PLUGIN_APPS} acme_* admin auto_https cert_issuer cert_lifetime debug default_sni dns ech email
    events fallback_sni filesystem grace_period http_port https_port key_type local_certs log logging metrics ocsp_*
    on_demand_tls persist_config pki preferred_chains renew* shutdown_delay skip_install_trust storage* tls_resolvers`),

  /** Error routes see only requests that have failed already. `strict_sni_host` refuses nobody who asks by name. */
  serverOptions: anyOf(`0rtt allow_0rtt enable_full_duplex errors keepalive_* listen_protocols log_credentials logs
    max_header_* metrics name named_routes protocols strict_sni_host timeouts *_timeout trace`),

  listenerWrappers: anyOf('http_redirect tls'),

  directives: anyOf(`cache encode fs handle_errors header log log_append log_name log_skip map push root skip_log
    templates tracing vars`),

  /** Lines whose value, such as an upstream's address, has no say in who gets in. */
  values: anyOf('max_size reverse_proxy tls to transport'),

  tlsOptions: anyOf(`alpn ca ca_root cipher_suites ciphers curves default_sni dns_* eab fallback_sni force_automate
    get_certificate issuer key_type load on_demand propagation_* protocol_* protocols renewal_window_ratio resolvers
    reuse_private_keys`),

  proxyOptions: anyOf(`buffer_* *_buffers fail_duration flush_interval header_down health_* lb_* load_balancing
    max_buffer_size max_fails stream_* unhealthy_* verbose_logs`),

  transportOptions:
    anyOf(`ca compression *_buffer *_buffer_size dial_fallback_delay keep_alive keepalive* max_conns_per_host
    max_response_header* renegotiation resolver* root_ca_* server_name *_timeout tls_renegotiation tls_server_name
    tls_trust_pool tls_trusted_ca_certs versions`),
};

/** Whether a wrong value on a line that starts so, and in its block, lets in nobody new. */
export function isHarmlessLine(name: string): boolean {
  const { directives, proxyOptions, tlsOptions, transportOptions } = HARMLESS;
  return [directives, proxyOptions, tlsOptions, transportOptions].some((names) => names.test(name));
}

/** Gatehouse keeps its own logs and admin endpoint, and Caddy streams and speaks these versions without being told. */
const NO_EFFECT = new RegExp(
  `^(${[
    '(admin|debug|log|logs|logging|log_append|log_name|log_skip|skip_log|persist_config|verbose_logs)( .*)?',
    'flush_interval -1',
    'protocols (tls1.2( tls1.3)?|h1[ ,]h2[ ,]h3)',
    'versions 1.1[ ,]2',
  ].join('|')})$`,
  's',
);

/** Whether a line, or a field with its value, is no loss at all. */
export function changesNothing(words: readonly string[]): boolean {
  return NO_EFFECT.test(words.join(' '));
}

/** These change whose address a request has, so they matter only where something goes by that address. */
export const CLIENT_ADDRESS_OPTIONS = anyOf('client_ip_headers trusted_proxies*');

/** Caddy keeps the visitor's address in these variables. */
export const CLIENT_ADDRESS_VARIABLES = anyOf('client_ip trusted_proxy');
