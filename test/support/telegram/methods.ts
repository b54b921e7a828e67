import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ApiError, assertValid } from './http.ts';
import { checkMarkup, checkMenu, checkPhoto, readText } from './limits.ts';
import { BOT, type Chat, newMessage, type TelegramMessage, type TelegramState } from './state.ts';

/** The Bot API methods that the stand-in serves. */
export function methods(state: TelegramState, localDirectory?: string) {
  function writableChat({ chat_id, message_thread_id, parse_mode }): Chat {
    assertValid(Number(chat_id), 'chat_id is empty');
    const chat = state.chat(Number(chat_id));
    if (chat.id !== Number(chat_id)) {
      const description = 'Bad Request: group chat was upgraded to a supergroup chat';
      throw new ApiError(400, description, { migrate_to_chat_id: chat.id });
    }
    if (chat.blocked) throw new ApiError(403, 'Forbidden: bot was blocked by the user');
    if (chat.deletedTopics.has(Number(message_thread_id))) throw refusal('message thread not found');
    if (chat.closedTopics.has(Number(message_thread_id))) throw refusal('TOPIC_CLOSED');
    if (parse_mode && !chat.takesMarkup) throw refusal("can't parse entities: Unexpected end tag at byte offset 0");
    return chat;
  }

  function post(call, content: Partial<TelegramMessage>) {
    const chat = writableChat(call);
    const { message_id: replyTo, allow_sending_without_reply } = call.reply_parameters ?? {};
    if (replyTo && !chat.existing.has(replyTo) && !allow_sending_without_reply) {
      throw refusal('message to be replied not found');
    }
    const id = chat.add(content.text ?? '');
    const topic = Number(call.message_thread_id) || undefined;
    const silent = String(call.disable_notification) === 'true';
    const seen = newMessage(id, { ...content, ...controls(call), topic, silent, replyTo: replyTo && String(replyTo) });
    chat.messages.push(seen);
    if (seen.text) {
      chat.collectFiles(seen);
      chat.answer(replyTo, seen);
    }
    return apiMessage(chat, seen);
  }

  function edit(call, content: Partial<TelegramMessage>) {
    const chat = writableChat(call);
    const id = Number(call.message_id);
    if (!chat.existing.has(id)) throw refusal('message to edit not found');
    const seen = chat.messages.find((message) => message.id === String(id));
    if (!seen) throw refusal("message can't be edited");
    if (seen.media && content.text && !content.media) throw refusal('there is no text in the message to edit');

    const next = { ...seen, ...content, ...controls(call) };
    // An upload is always a new file, even with the same bytes.
    const changed =
      content.media || next.html !== seen.html || JSON.stringify(next.keyboard) !== JSON.stringify(seen.keyboard);
    if (changed) Object.assign(seen, next, { edits: seen.edits + 1 });
    chat.existing.set(id, seen.text);
    chat.collectFiles(seen);
    if (content.text) chat.answer(id, seen);
    if (!changed) throw refusal('message is not modified');
    return apiMessage(chat, seen);
  }

  function media(call, type: 'photo' | 'document', reference, { caption = '', parse_mode }): Partial<TelegramMessage> {
    const file = typeof reference === 'string' ? call[reference.replace('attach://', '')] : reference;
    assertValid(file?.bytes?.length, 'file must be non-empty');
    assertValid(file.bytes.length <= 50 * 1024 * 1024, 'file is too big');
    if (!writableChat({ ...call, parse_mode }).takesFiles)
      throw refusal(`not enough rights to send ${type}s to the chat`);
    if (type === 'photo') checkPhoto(file.bytes);
    return { ...readText(caption, parse_mode, 1024), html: caption, files: [file], media: type };
  }

  function pin(call, pinned: boolean) {
    const chat = writableChat(call);
    if (!chat.botMayPin) throw refusal('not enough rights to manage pinned messages in the chat');
    const seen = chat.messages.find(({ id }) => id === String(call.message_id));
    if (!seen) throw refusal(`message to ${pinned ? 'pin' : 'unpin'} not found`);
    seen.pinned = pinned;
    return true;
  }

  return {
    getMe: () => BOT,
    getUpdates: (call, hungUp) => state.updates.poll(call, hungUp),
    sendMessage: (call) => post(call, text(call)),
    editMessageText: (call) => edit(call, text(call)),
    editMessageReplyMarkup: (call) => edit(call, {}),
    sendDocument: (call) => post(call, media(call, 'document', call.document, call)),
    sendPhoto: (call) => post(call, media(call, 'photo', call.photo, call)),
    editMessageMedia: (call) => edit(call, media(call, call.media.type, call.media.media, call.media)),
    pinChatMessage: (call) => pin(call, true),
    unpinChatMessage: (call) => pin(call, false),

    deleteMessage(call) {
      const chat = writableChat(call);
      const id = Number(call.message_id);
      const text = chat.existing.get(id);
      if (text === undefined) throw refusal('message to delete not found');
      const own = chat.messages.findIndex((message) => message.id === String(id));
      if (id <= chat.agedUpTo || (own < 0 && !chat.botMayDelete)) throw refusal("message can't be deleted");
      if (own >= 0) chat.messages.splice(own, 1);
      chat.existing.delete(id);
      state.deleted.push({ chat: chat.id, id: String(id), text });
      return true;
    },

    answerCallbackQuery({ callback_query_id: queryId, text = '', show_alert }) {
      assertValid(text.length <= 200, 'MESSAGE_TOO_LONG');
      const chat = state.queries.get(queryId);
      if (!chat) throw refusal('query is too old and response timeout expired or query ID is invalid');
      state.queries.delete(queryId);
      if (text && !show_alert) state.toasts.push(text);
      for (const input of [...chat.pending].filter((open) => open.queryId === queryId)) {
        input.queryId = undefined;
        if (!text || !show_alert) continue;
        chat.pending.delete(input);
        input.resolve(newMessage(queryId, { text, alert: true }));
      }
      return true;
    },

    getFile({ file_id }) {
      const bytes = state.files.get(file_id);
      assertValid(bytes, 'invalid file_id');
      const file = { file_id, file_unique_id: file_id, file_size: bytes.length, file_path: `documents/${file_id}` };
      if (!localDirectory) {
        if (bytes.length > 20 * 1024 * 1024) throw refusal('file is too big');
        return file;
      }
      const path = join(localDirectory, file.file_path);
      if (state.sharesDisk) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, bytes);
      }
      return { ...file, file_path: path };
    },

    setMyCommands({ commands }) {
      checkMenu(commands);
      state.menu.splice(0, Infinity, ...commands);
      return true;
    },
  };
}

function refusal(problem: string): ApiError {
  return new ApiError(400, `Bad Request: ${problem}`);
}

function text(call): Partial<TelegramMessage> {
  const content = readText(call.text ?? '', call.parse_mode, 4096);
  assertValid(content.text, 'message text is empty');
  return { ...content, html: call.text, linkPreviews: !call.link_preview_options?.is_disabled };
}

function controls({ reply_markup: markup }): Partial<TelegramMessage> {
  checkMarkup(markup);
  const keyboard = markup?.inline_keyboard ?? [];
  const buttons = keyboard.flat().map((button) => button.text);
  return { keyboard, buttons };
}

/** One of the bot's messages, as the Bot API describes it. */
export function apiMessage(
  chat: Chat,
  { id, text, topic, media }: Pick<TelegramMessage, 'id' | 'text' | 'topic' | 'media'>,
) {
  const date = Math.floor(Date.now() / 1000);
  const file = { file_id: id, file_unique_id: id };
  const content = media ? { [media]: media === 'photo' ? [file] : file, caption: text } : { text };
  return { message_id: Number(id), from: BOT, chat: chat.apiChat, date, ...content, ...inTopic(topic) };
}

export function inTopic(topic: number | undefined) {
  return topic ? { message_thread_id: topic, is_topic_message: true } : {};
}
