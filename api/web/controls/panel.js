import { html, part, setText } from '../core/dom.js';
import { Poller } from '../core/poller.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { Roads } from '../layers/roads.js' */
/** @import { FleetLayer } from '../layers/fleet_layer.js' */

/**
 * What the panel shows, as it stands in the URL. `show` names the topic.
 * @typedef {Record<string, string>} Selection
 *
 * @typedef {object} Scene What a topic works with.
 * @property {L.Map} map
 * @property {Clock} clock
 * @property {Roads} roads
 * @property {Selection} selection
 * @property {(selection: Selection) => void} select
 *
 * @typedef {object} Answer
 * @property {Node[]} content
 * @property {string} [title] in place of the topic's
 * @property {L.Layer[]} [layers] to lay over the map
 * @property {string[]} [focus] the vehicles that stand out
 *
 * @typedef {object} Topic One kind of panel.
 * @property {string} kind
 * @property {(selection: Selection) => string} title
 * @property {(scene: Scene) => {content: Node[], layers?: L.Layer[]}} [prepare] the parts that
 *   need no answer, and that stay while it is renewed
 * @property {(scene: Scene) => Promise<Answer>} answer
 * @property {boolean} [followsClock] whether the answer is renewed as the shown time moves
 */

const RENEW_PERIOD_MS = 3000;

/** The side panel, which shows one selection at a time. Fires "select". */
export class Panel extends EventTarget {
  /** @type {Selection} */
  selection = {};

  #topics;
  #context;
  #fleetLayer;
  #fixedLayers = L.layerGroup();
  #answerLayers = L.layerGroup();
  #body = part('panel-answer', HTMLElement);
  #poller = new Poller('panel', () => this.#renew());

  /**
   * @param {Map<string, Topic>} topics
   * @param {{map: L.Map, clock: Clock, roads: Roads}} context
   * @param {FleetLayer} fleetLayer
   */
  constructor(topics, context, fleetLayer) {
    super();
    this.#topics = topics;
    this.#context = context;
    this.#fleetLayer = fleetLayer;
    context.map.addLayer(this.#fixedLayers).addLayer(this.#answerLayers);
    part('panel-close', HTMLButtonElement).onclick = () => this.select({});
    context.clock.addEventListener('change', () => {
      if (this.#topic?.followsClock) this.#poller.wake();
    });
  }

  get #topic() {
    return this.#topics.get(this.selection.show);
  }

  /** @returns {Scene} */
  get #scene() {
    return { ...this.#context, selection: this.selection, select: (next) => this.select(next) };
  }

  /** @param {Selection} selection with no known topic closes the panel */
  select(selection) {
    this.selection = this.#topics.has(selection.show) ? selection : {};
    const topic = this.#topic;
    const { content = [], layers = [] } = topic?.prepare?.(this.#scene) ?? {};
    part('panel', HTMLElement).hidden = !topic;
    setText('panel-kind', topic?.kind ?? '');
    setText('panel-title', topic?.title(selection) ?? '');
    part('panel-controls', HTMLElement).replaceChildren(...content);
    replaceLayers(this.#fixedLayers, layers);
    this.#show({ content: [html('p', { class: 'note' }, 'Asking…')] });
    this.#poller.wake();
    this.dispatchEvent(new Event('select'));
  }

  async #renew() {
    const topic = this.#topic;
    const scene = this.#scene;
    if (!topic) return Infinity;
    let renews = topic.followsClock && scene.clock.mode !== 'paused';
    const answer = await topic.answer(scene).catch((error) => {
      renews ||= error.status === 0;
      return { content: [html('p', { class: 'note error' }, error.message)] };
    });
    // Replacing a button between press and release would lose the click.
    const pressed = this.#body.matches(':active') && renews;
    if (scene.selection === this.selection && !pressed) this.#show(answer);
    return renews ? RENEW_PERIOD_MS : Infinity;
  }

  /** @param {Answer} answer */
  #show({ content, title, layers = [], focus = [] }) {
    if (title) setText('panel-title', title);
    this.#body.replaceChildren(...content);
    replaceLayers(this.#answerLayers, layers);
    this.#fleetLayer.focusOn(focus);
  }
}

/**
 * @param {L.LayerGroup} group
 * @param {L.Layer[]} layers
 */
function replaceLayers(group, layers) {
  group.clearLayers();
  for (const layer of layers) group.addLayer(layer);
}
