import type { Alerts } from '../../core/alerts/alerts.ts';
import type { Command } from '../../core/chat/command.ts';
import type { AlertChats } from './chats.ts';
import { alertsHere } from './here.ts';
import { alertsList } from './list.ts';
import { alertsOff } from './off.ts';
import { alertsSet } from './set.ts';
import { alertsShow } from './show.ts';
import { alertsTest } from './test.ts';

export function alertsCommands(chats: AlertChats & { alerts: Alerts }): Command[] {
  return [
    alertsHere(chats),
    alertsOff(chats),
    alertsList(chats),
    alertsShow(chats),
    alertsSet(chats),
    alertsTest(chats.alerts),
  ];
}
