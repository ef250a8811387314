"""Whether an order is still to be made, from the statuses that business systems give it."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from adapters.files.reading.column import Column, ReadColumn, folded, is_no_value, listed, read_cells, rows, words_of

_CANCELLED = (
    "deletion, löschvormerkung, löschkennzeichen, canc, cancld, cncl, cxl, "
    "cancelled, canceled, cancel, void, voided, deleted, rejected, aborted, withdrawn, scrapped, storniert, "
    "storno, gelöscht, abgebrochen, annulé, annulée, supprimé, cancelado, cancelada, anulado, anulada, "
    "annullato, annullata, geannuleerd, vervallen, anulowane, anulowany, anulowana, anulowano, zrušeno, "
    "zrušená, stornováno, makulerad, avbruten, annulleret, törölve, iptal, iptal edildi, отменен, отменено, "
    "取消, 已取消, 中止, キャンセル, 취소"
)
_FINISHED = (
    "cmpl, compl, closed short, short closed, "
    "closed, close, done, complete, completed, finished, ended, shipped, delivered, fulfilled, invoiced, "
    "billed, archived, obsolete, produced, to close, pending close, reported as finished, technically "
    "completed, technically complete, complete no charges, fully confirmed, finally confirmed, fully "
    "delivered, abgeschlossen, technisch abgeschlossen, erledigt, fertig, fertiggemeldet, fertig gemeldet, "
    "beendet, geschlossen, geliefert, ausgeliefert, endrückgemeldet, fakturiert, terminé, terminée, clôturé, "
    "clôturée, clos, fermé, fait, soldé, livré, livrée, cerrado, cerrada, terminado, terminada, finalizado, "
    "finalizada, completado, completada, hecho, entregado, entregada, chiuso, chiusa, completato, completata,"
    " terminato, finito, evaso, consegnato, concluído, concluída, encerrado, encerrada, fechado, fechada, "
    "entregue, gereed, gereedgemeld, afgesloten, gesloten, voltooid, afgerond, geleverd, zakończone, "
    "zakończony, zakończona, zakończono, zamknięte, zamknięty, zrealizowane, wykonane, dokončeno, dokončená, "
    "uzavřeno, ukončeno, hotovo, avslutad, färdig, stängd, afsluttet, lezárt, kész, tamamlandi, kapali, "
    "завершен, завершено, выполнен, закрыт, 完了, 完成, 已完成, 已完工, 关闭, 已关闭, 완료"
)
_HELD = (
    "on hold, onhold, hold, held, blocked, locked, stopped, suspended, paused, parked, frozen, credit hold, "
    "quality hold, quote, quotation, simulated, gesperrt, angehalten, gestoppt, zurückgestellt, pausiert, "
    "bloqué, bloquée, suspendu, suspendue, bloqueado, bloqueada, suspendido, suspendida, detenido, detenida, "
    "en espera, bloccato, sospeso, suspenso, em espera, geblokkeerd, wstrzymane, wstrzymany, zablokowane, "
    "pozastaveno, blokováno, spärrad, stoppad, приостановлен, 保留, 暂停, 보류"
)
_OPEN = (
    "open, opened, new, created, draft, entered, planned, firm, firmed, firm planned, released, unreleased, "
    "scheduled, estimated, confirmed, approved, submitted, active, started, not started, in progress, "
    "inprogress, in process, progress, in production, in work, wip, running, ready, pending, waiting, queued,"
    " to do, todo, late, overdue, reserved, backlog, incomplete, unfinished, reopened, offen, neu, angelegt, "
    "eröffnet, entwurf, geplant, fest geplant, freigegeben, bestätigt, gestartet, begonnen, aktiv, in arbeit,"
    " in bearbeitung, in fertigung, teilrückgemeldet, teilgeliefert, bereit, ouvert, ouverte, nouveau, "
    "brouillon, planifié, planifiée, lancé, lancée, confirmé, en cours, à faire, prêt, abierto, abierta, "
    "nuevo, borrador, planificado, planificada, liberado, liberada, lanzada, confirmado, en curso, en "
    "proceso, en progreso, pendiente, aperto, aperta, nuovo, bozza, pianificato, rilasciato, confermato, in "
    "corso, in lavorazione, aberto, aberta, planejado, em andamento, em produção, pendente, nieuw, gepland, "
    "vrijgegeven, gestart, in behandeling, onderhanden, otwarte, nowe, planowane, zaplanowane, zwolnione, "
    "potwierdzone, w toku, w trakcie, w realizacji, otevřeno, plánováno, uvolněno, rozpracováno, öppen, "
    "planerad, frisläppt, pågår, açik, открыт, в работе, запланирован, 未着手, "
    "進行中, 计划, 已下达, 进行中, 生产中, 진행중"
)
# SAP's system statuses, in English and German. An order has several at once, and most say nothing of its progress.
_SAP = {
    "closed": "TECO CLSD DLV CNF DLFL DLT DLID TABG ABGS GLFT RÜCK LÖVM LÖKZ",
    "held": "LKD SPER",
    "open": "CRTD REL PREL PCNF PDLV EROF FREI TFRE TRÜC TGLI",
}
# What is not, or only partly, finished or cancelled is still to be made.
_LESSENING = re.compile(
    r"(?:not|not yet|partly|partially|partial|part|nicht|noch nicht|teilweise|non|partiellement|no|parcialmente"
    r"|parzialmente|nao|niet|deels|gedeeltelijk|nie|czesciowo) (.+)"
)
_BY_SOMEBODY = re.compile(r"(.+?) (?:by|durch|vom|par|por|dal|door|przez) .+")
_AROUND_A_GROUP = re.compile(r"^(order |job )?(status|state|stage|statut|estado|stato) | (work )?(orders|jobs)$")
_YES = words_of("yes y true 1 -1 x ja j wahr oui vrai sí sim tak ano ✓ ✔")
_NO = words_of("no n false 0 nein falsch non faux não nie nee ne")
_STRONGEST_FIRST = ("closed", "held", "open")


def _plain(text: object) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def _phrases(text: str) -> list[str]:
    return [_plain(phrase) for phrase in text.split(",")]


_MEANINGS = {
    phrase: meaning
    for meaning, text in (("open", _OPEN), ("held", _HELD), ("closed", _FINISHED), ("closed", _CANCELLED))
    for phrase in _phrases(text)
}
_CANCELLATIONS = frozenset(_phrases(_CANCELLED))
_CODES = {folded(code): meaning for meaning, codes in _SAP.items() for code in codes.split()}


def read_statuses(column: Column, closed: Collection[str] = (), opened: Collection[str] = ()) -> ReadColumn:
    """Each value is "open", "held" or "closed". A status that is not known counts as open, and is named.

    `closed` and `opened` are the user's own words, which go before all others.
    """
    chosen = _chosen(closed, opened)
    flag = _MEANINGS.get(re.sub(r"^(is|job|order) ", "", _plain(column.heading)))
    unknown: set[object] = set()

    def read(cell: object, _: object) -> str | None:
        text = _key(cell)
        if text in chosen:
            return chosen[text]
        if is_no_value(cell):
            return None
        meaning = _of_flag(flag, column.heading, folded(cell)) or _meaning(str(cell), chosen)
        if meaning is None:
            unknown.add(cell)
        return meaning or "open"

    result = read_cells(column, read)
    counts = Counter(cell for cell in column.cells if cell in unknown) if unknown else Counter()
    if not counts:
        return result
    note = (
        f"the status {listed(counts)} is not known, and is taken as open ({rows(counts.total())}); "
        "say what it means with --closed STATUS or --open STATUS"
    )
    return replace(result, notes=[note])


def flag_of(heading: str, closed: Collection[str] = (), opened: Collection[str] = ()) -> str | None:
    """What a yes means under a heading such as `Is cancelled`: "closed", "held", or None."""
    name = re.sub(r"^(is|job|order|wo) ?| ?(flag|y n|yes no|j n)$", "", _plain(heading))
    meaning = (_MEANINGS | _chosen(closed, opened)).get(name)
    # A locked order, in Odoo, is only one that cannot be edited.
    return None if meaning == "open" or name in ("locked", "frozen", "quote", "invoiced", "billed") else meaning


def answer_of(cell: object) -> bool | None:
    """None if the cell is neither a yes nor a no."""
    text = folded(cell).removesuffix(".0")
    return text in _YES if text in _YES | _NO or is_no_value(cell) else None


def status_of_group(text: str, closed: Collection[str] = (), opened: Collection[str] = ()) -> str | None:
    """The meaning of a heading such as `Done (3)`, `Status: Closed` or `Cancelled orders`."""
    name = _AROUND_A_GROUP.sub("", _plain(re.sub(r"\(\d+[^()]*\)$", "", text)))
    return _chosen(closed, opened).get(name) or _MEANINGS.get(name)


def _chosen(closed: Collection[str], opened: Collection[str]) -> dict[str, str]:
    return dict.fromkeys(map(_key, closed), "closed") | dict.fromkeys(map(_key, opened), "open")


def _key(status: object) -> str:
    text = f"{status:.0f}" if isinstance(status, float) and status.is_integer() else getattr(status, "text", status)
    return _plain(text) or str(text)


def _of_flag(flag: str | None, heading: str, answer: str) -> str | None:
    """The meaning of yes or no in a column headed Closed, On hold or Active."""
    if flag is None or answer not in _YES | _NO:
        return None
    if answer in _YES or flag != "open":
        return flag if answer in _YES else "open"
    # An order that is not open is closed, but one that is not released or started is still to be made.
    return "closed" if re.search("open|offen|active|aktiv", folded(heading)) else "open"


def _meaning(status: str, chosen: dict[str, str]) -> str | None:
    known = _MEANINGS | chosen
    # A number before or after the words is the system's code for them.
    text = re.sub(r"^\d+ | \d+$", "", _plain(status))
    if text in known:
        return known[text]
    if (lessened := _LESSENING.fullmatch(text)) and lessened[1] in known:
        return "open"
    if (done := _BY_SOMEBODY.fullmatch(text)) and (done[1] in _CANCELLATIONS or known.get(done[1]) == "held"):
        return known[done[1]]
    codes = text.split()
    if len(codes) == 1 or (status.isupper() and all(len(code) <= 4 for code in codes)):
        found = {chosen.get(code) or _CODES.get(code) for code in codes} - {None}
        if found:
            return "open" if "not" in codes else min(map(str, found), key=_STRONGEST_FIRST.index)
    parts = [_plain(part) for part in re.split(r"[,;/|(:]| [-\u2013] ", status)]
    if len(parts) > 1 and (parts[0] in _CANCELLATIONS or known.get(parts[0]) == "held"):
        return known[parts[0]]
    # A letter before the words is a code too.
    meanings = [known.get(part) for part in parts if len(part) > 2]
    if meanings and None not in meanings:
        return min(map(str, meanings), key=_STRONGEST_FIRST.index)
    return None
