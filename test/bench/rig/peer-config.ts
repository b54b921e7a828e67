import { INTERVAL } from './scale.ts';

// Each is written out as JSON, which YAML includes. What is not set here is the program's default.

export const blackboxConfig = () => ({
  modules: { http: { prober: 'http', timeout: '5s', http: { preferred_ip_protocol: 'ip4' } } },
});

export const prometheusConfig = (addresses, { blackbox, alertmanager }) => ({
  global: { scrape_interval: `${INTERVAL}s`, evaluation_interval: '1s' },
  rule_files: ['rules.yml'],
  alerting: { alertmanagers: [{ static_configs: [{ targets: [alertmanager] }] }] },
  scrape_configs: [
    {
      job_name: 'upstreams',
      metrics_path: '/probe',
      params: { module: ['http'] },
      static_configs: [{ targets: addresses }],
      relabel_configs: [
        { source_labels: ['__address__'], target_label: '__param_target' },
        { source_labels: ['__address__'], target_label: 'instance' },
        { source_labels: ['__address__'], target_label: 'machine', regex: '(.+):.+' },
        { target_label: '__address__', replacement: blackbox },
      ],
    },
  ],
});

/** The first failed check fires, with no `for`. */
export const rules = () => ({
  groups: [{ name: 'upstreams', rules: [{ alert: 'Down', expr: 'probe_success == 0' }] }],
});

/** A machine's first alert goes at once, and the rest of that machine's follow together an interval later. */
export const alertmanagerConfig = (telegram, chat) => ({
  route: { receiver: 'chat', group_by: ['machine'], group_wait: '0s', group_interval: `${INTERVAL}s` },
  receivers: [
    {
      name: 'chat',
      telegram_configs: [
        {
          api_url: telegram.apiRoot,
          bot_token: telegram.token,
          chat_id: chat,
          parse_mode: 'HTML',
          message: '{{ range .Alerts.Firing }}{{ .Labels.instance }} is down\n{{ end }}',
        },
      ],
    },
  ],
});
