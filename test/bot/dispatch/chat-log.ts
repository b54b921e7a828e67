import { textOf } from '../../support/gatehouse.ts';

/** The bot's messages in one chat, kept as an adapter would keep them. A message's id is its index. */
export class ChatLog {
  messages = [];

  post(message) {
    return String(this.messages.push(message) - 1);
  }

  edit(id, message) {
    this.messages[id] = message ?? { ...this.messages[id], buttons: undefined };
  }

  /** Returns the id of the message that the response went into. */
  show({ messageId: pressed }, { message, replaces, earlier, onShown }) {
    const id = replaces && pressed ? pressed : this.post(message);
    this.edit(id, message);
    if (earlier) this.edit(earlier.id, earlier.message);
    onShown?.(id);
    return id;
  }

  pressOf(label) {
    const matches = (button) => (typeof label === 'string' ? button.label === label : label.test(button.label));
    const index = this.messages.findLastIndex(({ buttons }) => buttons?.some(matches));
    if (index < 0) throw new Error(`No ${label} button among ${this.labels()} under:\n${this.text()}`);
    return { kind: 'press', id: this.messages[index].buttons.find(matches).id, messageId: String(index) };
  }

  /** Of the message with this id, or of the last. */
  text(id = -1) {
    return textOf(this.messages.at(id));
  }

  labels(id = -1) {
    return this.messages.at(id).buttons?.map(({ label }) => label) ?? [];
  }
}
