"""Knows the prompts that products and frameworks write, so that none passes for a user's words."""

import re

from app.lib import text

# The part of a prompt that says what it is for.
_OPENING = 400

_CHORE_PROMPTS = re.compile(
    # Open WebUI
    r"### Task:\s+(?:Generate (?:a concise\b.{0,40}title|1-3 broad tags|a detailed prompt for)"
    r"|(?:Predict|Suggest) 3-5 |Analyze the chat history|You are an autocompletion system"
    r"|Summarize the conversation history)"
    r"|Available Tools: |Your task is to reflect the speaker's likely facial expression"
    r"|You have been provided with a set of responses from various models"
    r"|Review the completed conversation turn and decide whether long-term memory"
    # LibreChat
    r"|Analyze this conversation and provide:|Provide a concise, 5-word-or-less title"
    # Dify
    r"|You need to decompose the user's input"
    r"|Please help me predict the three most likely questions"
    # Vercel's chat template
    r"|Generate a short chat title"
    # The rewrites, summaries, routers and judges of LangChain and LlamaIndex
    r"|Given (?:a|the following) (?:conversation|chat history)\b.{0,260}standalone question"
    r"|<role>\s+Context Extraction Assistant"
    r"|Please write a passage to answer the question\nTry to include"
    r"|Some choices are given below\. It is provided in a numbered list"
    r"|Given a user question, and a list of tools, output a list of relevant sub-questions"
    r"|You are an expert evaluation system for a question answering chatbot"
    r"|Please tell if a given piece of information is supported by the context"
    # The same request in any product's words
    r"|(?:Generate|Write|Create) an? (?:[\w,-]+ ){0,4}title for (?:this|the(?: following| above)?) "
    r"(?:chat|conversation)(?: history| below| above)?[:.\n]",
    re.IGNORECASE | re.DOTALL,
)
# LlamaIndex's prompts begin with the text that they are about, so they are known by their ends.
_CHORE_ENDINGS = (
    *("standalone question:", "<standalone question>", "found in the context. title:"),
    *("title for this document? title:", "format as comma separated. keywords:"),
    *("entities of the section. summary:", "better questions that this context can answer."),
)
_CHORE_INSTRUCTION = re.compile(
    r"(?:- )?(?:you (?:will )?)?(?:generate|write|create) (?:[\w,-]+ ){0,5}titles?\b[^.]{0,60}"
    r"\b(?:chats?|conversations?|threads?|messages?)\b"
    r"|summari[sz]e [^.]{0,60} (?:as|in|into|with) an? (?:[\w,-]+ ){0,3}title\b"
    r"|you are an? (?:[\w-]+ ){0,2}"
    r"(?:guardrail|title generator|content (?:moderator|filter)"
    r"|(?:safety|moderation) classifier)\b",
    re.IGNORECASE,
)
_CHORE_NAMES = re.compile(
    r"(?:(?:generate|gen|create|chat|conversation|thread)\W?)*title"
    r"(?:\W?(?:run|gen\w*|chain))?(?::.*)?"
    r"|generate\W?conversation\W?name|suggested\W?questions?|moderation"
    r"|(?:(?:input|output|safety)\W?)?guard(?:rails?)?"
    r"|(?:tags|follow\W?up|query|autocomplete|emoji|image\W?prompt|moa\W?response)\W?generation"
    r"|memory\W?review|context\W?compaction"
    r"|(?:(?:get|head) /(?:\S*/)?)?(?:health(?:z|\W?check)?|ping|ready|readiness|liveness)"
)
_LIKE_A_CHORE = re.compile(
    r"\b(?:suggest|generate|propose|predict|list|write|give|create)\b[^.?\n]{0,60}"
    r"\b(?:follow[- ]?ups?|(?:next|related|further|likely) questions|questions\b[^.?\n]{0,30}ask)\b"
    r"|\b(?:title|name|summari[sz]e|summary|tags?|topic|sentiment)\b[^.?\n]{0,50}"
    r"\b(?:this|the|above|following) (?:chat|conversation|exchange|dialogue)\b"
    r"|\b(?:reply|respond|answer) (?:only )?with (?:only )?(?:an?|the) (?:\w+ ){0,2}title\b"
    r"|\b(?:rewrite|rephrase|reformulate|classify)\b[^.?\n]{0,40}\b(?:question|query|message)\b"
    r"|\b(?:grade|judge|evaluate|rate|check|is)\b[^.?\n]{0,40}\b(?:answer|response|reply)\b"
    r"[^.?\n]{0,40}\b(?:grounded|safe|hallucinat|relevan|policy)",
    re.IGNORECASE,
)
# What a framework tells the model in the user's role, in the middle of a turn.
_FEEDBACK = re.compile(
    r"Your previous response failed the application's validation|Validation feedback:\n"
    r"|You must format the previous response as structured output|Observation: "
    r"|Error while parsing the output: |FAILURE: Your previous response was empty"
)
_OPENING_TAG = re.compile(r"<(?!question|query|user)([\w-]{4,40})>")
_OPEN_WEBUI_TEMPLATE = re.compile(r"### Task:\s+Respond to the user query using the provided con")
_OPEN_WEBUI_QUERY = re.compile(r"<user_query>(.*?)</user_query>(.*)", re.DOTALL)
_CONTEXT = re.compile(
    r"\b(?:context|documents?|sources|notes|passages|excerpts|information|articles?|results"
    r"|kontext|contexto?e?)\b"
    r"[^\n:]{0,40}(?::|\n-{3})|</(?:context|documents?|sources?)>|^#+ context$",
    re.IGNORECASE | re.MULTILINE,
)
_QUESTION_LABEL = re.compile(
    r"(?:^|(?<=[.>] ))(?:#+ )?(?:(?:the )?(?:user|customer)(?:'s)? )?"
    r"(?:question|query|frage|pregunta):|<(?:question|query|user_query)>|^#+ question$",
    re.IGNORECASE | re.MULTILINE,
)
_AFTER_THE_QUESTION = re.compile(
    r"\n[ #]*(?:(?:helpful |original )?answer|response|context|documents|sources):|\n\w{1,20}:\Z"
    r"|\n-{3}|</(?:question|query|user_query)>|\n<context>|\n#+ ",
    re.IGNORECASE,
)


def is_chore(prompt: str) -> bool:
    """Whether a product wrote this prompt, for a title or the like. A user's would be dropped."""
    if _CHORE_PROMPTS.match(prompt):
        return True
    return text.folded(prompt[-60:]).endswith(_CHORE_ENDINGS)


def is_chore_instruction(system_prompt: str) -> bool:
    """No user writes a system prompt, so it is enough that it opens as a title's or a guard's."""
    return is_chore(system_prompt) or _CHORE_INSTRUCTION.match(system_prompt) is not None


def is_chore_name(name: str) -> bool:
    return _CHORE_NAMES.fullmatch(name.lower().replace("_", "-")) is not None


def seems_a_chore(prompt: str) -> bool:
    """A looser test, which only decides between the model calls of one turn."""
    return _LIKE_A_CHORE.search(prompt[:_OPENING]) is not None


def is_feedback(message: str) -> bool:
    return _FEEDBACK.match(message) is not None


def is_attached_text(block: str) -> bool:
    """Whether a text is one element, such as <document>, as a program puts beside a question."""
    opening = _OPENING_TAG.match(block)
    return opening is not None and block.rstrip().endswith(f"</{opening[1]}>")


def without_known_template(message: str) -> str:
    """Takes off the template that LlamaIndex or Open WebUI puts around a question."""
    if message.startswith("Current state:\n"):
        return message.partition("\n\nCurrent message:\n")[2].strip() or message
    if message.startswith("Context information") and message.endswith("\nAnswer:"):
        return inner_question(message) or message
    if _OPEN_WEBUI_TEMPLATE.match(message) and "</context>" in message:
        after = message.rpartition("</context>")[2].strip()
        # Earlier versions repeat the question inside the template.
        tagged = _OPEN_WEBUI_QUERY.match(after)
        return (tagged[2].strip() or tagged[1].strip()) if tagged else after
    return message


def inner_question(message: str) -> str | None:
    """Returns what seems to be the user's part of a message that also holds retrieved text."""
    labels = list(_QUESTION_LABEL.finditer(message)) if ":" in message or "\n" in message else []
    if labels and _CONTEXT.search(message):
        rest = message[labels[-1].end() :]
        return _AFTER_THE_QUESTION.split(rest, maxsplit=1)[0].strip() or None
    _, found, after = message.rpartition("</context>")
    return (after.strip() or None) if found else None
