import { part, setText } from '../core/dom.js';

/** @type {Promise<string> | null} */
let asking = null;

/**
 * Asks the user for a bearer token. Requests that fail together share one question.
 * @param {boolean} refused whether the last token was refused
 */
export function askForToken(refused) {
  asking ??= new Promise((resolve) => {
    const dialog = part('token', HTMLDialogElement);
    const input = part('token-input', HTMLInputElement);
    setText('token-error', refused ? 'That token is unknown, or lacks the read right.' : '');
    dialog.onclose = () => {
      asking = null;
      resolve(input.checkValidity() ? input.value.trim() : askForToken(refused));
      input.value = '';
    };
    dialog.showModal();
  });
  return asking;
}
