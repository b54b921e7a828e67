import { checkMarkup, checkMenu, readText } from './limits.ts';
import { ApiError, demand } from './wire.ts';
import { BOT, type Chat, newSeen, type TelegramSeen, type World } from './world.ts';

/** The Bot API methods that the stand-in serves. */
export function methods(world: World) {
  function reach({ chat_id, message_thread_id }): Chat {
    demand(Number(chat_id), 'chat_id is empty');
    const chat = world.chat(Number(chat_id));
    if (chat.id !== Number(chat_id)) {
      const description = 'Bad Request: group chat was upgraded to a supergroup chat';
      throw new ApiError(400, description, { migrate_to_chat_id: chat.id });
    }
    if (chat.blocked) throw new ApiError(403, 'Forbidden: bot was blocked by the user');
    if (chat.deletedTopics.has(Number(message_thread_id))) throw refusal('message thread not found');
    return chat;
  }

  function post(call, content: Partial<TelegramSeen>) {
    const chat = reach(call);
    const { message_id: replyTo, allow_sending_without_reply } = call.reply_parameters ?? {};
    if (replyTo && !chat.existing.has(replyTo) && !allow_sending_without_reply) {
      throw refusal('message to be replied not found');
    }
    const id = chat.add(content.text ?? '');
    const topic = Number(call.message_thread_id) || undefined;
    const seen = newSeen(id, { ...content, ...controls(call, false), topic, replyTo: replyTo && String(replyTo) });
    chat.messages.push(seen);
    if (seen.text) {
      chat.collectFiles(seen);
      chat.answer(replyTo, seen);
    }
    return wire(chat, seen);
  }

  function edit(call, content: Partial<TelegramSeen>) {
    const chat = reach(call);
    const id = Number(call.message_id);
    if (!chat.existing.has(id)) throw refusal('message to edit not found');
    const seen = chat.messages.find((message) => message.id === String(id));
    if (!seen || seen.forceReply) throw refusal("message can't be edited");

    const next = { ...seen, ...content, ...controls(call, true) };
    const changed = next.html !== seen.html || JSON.stringify(next.keyboard) !== JSON.stringify(seen.keyboard);
    if (changed) Object.assign(seen, next, { edits: seen.edits + 1 });
    chat.existing.set(id, seen.text);
    chat.collectFiles(seen);
    if (content.text) chat.answer(id, seen);
    if (!changed) throw refusal('message is not modified');
    return wire(chat, seen);
  }

  return {
    getMe: () => BOT,
    getUpdates: (call, hungUp) => world.updates.poll(call, hungUp),
    sendMessage: (call) => post(call, text(call)),
    editMessageText: (call) => edit(call, text(call)),
    editMessageReplyMarkup: (call) => edit(call, {}),

    sendDocument(call) {
      const file = typeof call.document === 'string' ? call[call.document.replace('attach://', '')] : call.document;
      demand(file?.bytes?.length, 'file must be non-empty');
      demand(file.bytes.length <= 50 * 1024 * 1024, 'file is too big');
      const { caption = '', parse_mode } = call;
      return post(call, { ...readText(caption, parse_mode, 1024), html: caption, files: [file] });
    },

    deleteMessage(call) {
      const chat = reach(call);
      const id = Number(call.message_id);
      const text = chat.existing.get(id);
      if (text === undefined) throw refusal('message to delete not found');
      const own = chat.messages.some((message) => message.id === String(id));
      if (!own && !chat.botMayDelete) throw refusal("message can't be deleted");
      chat.existing.delete(id);
      world.deleted.push({ chat: chat.id, id: String(id), text });
      return true;
    },

    answerCallbackQuery({ callback_query_id: queryId, text = '' }) {
      demand(text.length <= 200, 'MESSAGE_TOO_LONG');
      const chat = world.queries.get(queryId);
      if (!chat) throw refusal('query is too old and response timeout expired or query ID is invalid');
      world.queries.delete(queryId);
      for (const question of [...chat.questions].filter((open) => open.queryId === queryId)) {
        question.queryId = undefined;
        if (!text) continue;
        chat.questions.delete(question);
        question.resolve(newSeen(queryId, { text, alert: true }));
      }
      return true;
    },

    getFile({ file_id }) {
      const bytes = world.files.get(file_id);
      demand(bytes, 'invalid file_id');
      if (bytes.length > 20 * 1024 * 1024) throw refusal('file is too big');
      return { file_id, file_unique_id: file_id, file_size: bytes.length, file_path: `documents/${file_id}` };
    },

    setMyCommands({ commands }) {
      checkMenu(commands);
      world.menu.splice(0, Infinity, ...commands);
      return true;
    },
  };
}

function refusal(problem: string): ApiError {
  return new ApiError(400, `Bad Request: ${problem}`);
}

function text(call): Partial<TelegramSeen> {
  const content = readText(call.text ?? '', call.parse_mode, 4096);
  demand(content.text, 'message text is empty');
  return { ...content, html: call.text, linkPreviews: !call.link_preview_options?.is_disabled };
}

function controls({ reply_markup: markup }, editing: boolean): Partial<TelegramSeen> {
  checkMarkup(markup, editing);
  const keyboard = markup?.inline_keyboard ?? [];
  const buttons = keyboard.flat().map((button) => button.text);
  return { keyboard, buttons, forceReply: markup?.force_reply ? markup : undefined };
}

/** One of the bot's messages, as the Bot API describes it. */
export function wire(chat: Chat, { id, text, topic }: Pick<TelegramSeen, 'id' | 'text' | 'topic'>) {
  const date = Math.floor(Date.now() / 1000);
  return { message_id: Number(id), from: BOT, chat: chat.wire, date, text, ...inTopic(topic) };
}

export function inTopic(topic: number | undefined) {
  return topic ? { message_thread_id: topic, is_topic_message: true } : {};
}
