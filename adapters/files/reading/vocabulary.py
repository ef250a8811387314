"""What exports call each column, in English, German, Polish, French, Spanish, Italian and Dutch.

A role has ranks of names, the surest first. Of two columns the one of the better rank is read and the other is named;
two of one rank are refused. Case, accents, spaces and punctuation do not count.
"""

from functools import cache

from adapters.files.reading.headings import plain

ORDER_ROLES = (
    *("order", "line", "parent", "cell", "status", "part", "quantity", "quantity_unit", "due", "due_time"),
    *("earliest_start", "earliest_start_time", "duration", "time_unit", "penalty", "revenue", "material"),
    *("material_quantity", "machines", "after"),
)
OPERATION_ROLES = (
    *("sequence", "step_name", "work_centre", "setup", "setup_unit", "time", "total_time", "fixed", "wait"),
    *("outside", "family", "by", "step_status"),
)
ROLES = (*ORDER_ROLES, *OPERATION_ROLES)
TIME_ROLES = ("duration", "setup", "time", "total_time", "fixed", "wait")

# The role's own name has rank 0. The last three entries are no roles: the column's cells and neighbours decide.
_NAMES: dict[str, tuple[str, ...]] = {
    "order": (
        """order, job, work order, works order, wo, production order, prod order, manufacturing order, mfg order, mo,
        shop order, process order, job order, order reference, order ref, mo reference, aufnr, auftrag, auftrags,
        fertigungsauftrag, fertigungsauftrags, fa, produktionsauftrag, betriebsauftrag, werkauftrag, arbeitsauftrag,
        zlecenie, zlecenia, zlecenie produkcyjne, zlecenia produkcyjnego, zp, of, ordre, ordre de fabrication, orden,
        orden de fabricación, orden de producción, orden de trabajo, ot, ordine, ordine di produzione, odp, odl,
        ordine di lavoro, commessa, werkorder, productieorder, opdracht""",
        "id, reference, ref, referenz, référence, referencia, riferimento, referentie, odnośnik, traveler, traveller",
        "no, nr, number, nummer, numer, numéro",
        """sales order, so, customer order, planned order, kundenauftrag, zamówienie, zamówienia, commande, pedido,
        verkooporder, document, beleg, task""",
    ),
    "line": (
        """order line, line item, so line, sales order line, sales order item, order item, posnr, auftragsposition,
        orderregel, line""",
        "pos, position, positions, pozycja, poz, ligne, línea, posición, riga, regel",
    ),
    "parent": (
        """parent, parent order, parent job, parent wo, parent mo, parent work order, superior order,
        übergeordneter auftrag, zlecenie nadrzędne, of parent, ordre parent, orden padre, ordine padre, hoofdorder""",
    ),
    "cell": ("cell, work cell, production cell, zelle, fertigungszelle, gniazdo, cellule, célula, cella, cel",),
    "status": (
        """order status, job status, wo status, mo status, work order status, state, system status, auftragsstatus,
        systemstatus, status zlecenia, stan, statut, état, estado, stato, zustand""",
        "user status, anwenderstatus, production status, prod status, line status, order state, stage",
    ),
    "part": (
        "part, p/n",
        "product",
        """item, article, sku, production item, item to manufacture, finished good, stock code, source no, matnr,
        artikel, teil, teile, sachnummer, produkt, erzeugnis, indeks, wyrób, wyrobu, produktu, towar, towaru, artykuł,
        część, części, produit, référence article, réf article, pièce, artículo, producto, pieza, articolo, prodotto,
        onderdeel, product internal reference""",
        "part name, product name, item name",
    ),
    "quantity": (
        "qty",
        "pieces",
        """quantity, qty, order quantity, order qty, ordered, quantity ordered, qty ordered, ordered quantity,
        ordered qty, qty to manufacture, quantity to manufacture, quantity to produce, qty to produce, qty to make,
        make quantity, make qty, production quantity, production qty, prod qty, product qty, product quantity, job qty,
        job quantity, wo qty, total quantity, total qty, total order quantity, item quantity, quantity required,
        qty to mfg, qty to build, build qty, no of pieces, number of pieces, piece count, no of parts,
        qty required, req qty, pcs, gamng, menge, auftragsmenge, gesamtmenge, stückzahl, stueckzahl, anzahl, stück,
        stk, ilość, ilość zlecona, ilość zamówiona, ilość planowana, ilość do produkcji, liczba sztuk, szt, quantité,
        qté, quantité à produire, quantité commandée, qté commandée, cantidad, cant, cantidad a producir,
        cantidad pedida, quantità, qtà, quantità ordinata, quantità da produrre, aantal, hoeveelheid""",
        """open quantity, open qty, qty open, remaining quantity, remaining qty, qty remaining, quantity remaining,
        outstanding quantity, balance qty, qty due, restmenge, offene menge, menge offen, lot size, batch size,
        losgröße, operation quantity, operation qty, vorgangsmenge, input quantity, run qty, units""",
    ),
    "due": (
        "due date",
        "deadline",
        """due day, due on, due by, due at, date due, req due date, order due date, job due date, due date time,
        date deadline, fällig, fällig am, fälligkeit, fälligkeitsdatum, faelligkeit, termin, frist,
        termin realizacji, termin wykonania, échéance, date d'échéance, date limite, délai, vencimiento,
        fecha de vencimiento, fecha límite, scadenza, data scadenza, data di scadenza, vervaldatum""",
        """required date, date required, required by, req date, req by, need date, need by, need by date, needed by,
        requested date, request date, delivery date, deliv date, del date, delivery, expected delivery date,
        requested delivery date, promised date, promise date, promised, promised delivery date, commitment date,
        ship date, ship by, ship by date, shipment date, target date, liefertermin, lieferdatum, wunschtermin,
        bedarfstermin, kundentermin, termin dostawy, data dostawy, data realizacji, date de livraison, date livraison,
        date de besoin, fecha de entrega, fecha entrega, entrega, data consegna, data di consegna, consegna, leverdatum,
        leveringsdatum, levertermijn, due dt, customer due date, wanted date, want date, due week, delivery week,
        lieferwoche, liefer kw, termin kw, semaine de livraison, semana de entrega, tydzień dostawy, leverweek""",
        """basic finish date, basic finish, basic fin, basic fin date, bsc finish, gltrp, eckendtermin, eckende,
        endtermin, fertigstellungstermin, finish by, complete by, latest finish, termin zakończenia""",
        """finish date, end date, ending date, planned end date, planned finish, planned finish date, enddatum,
        data zakończenia, date de fin, fecha de fin, fecha fin, data fine, einddatum""",
    ),
    "due_time": (
        """due hour, time due, req due time, delivery time, deadline time, required time, basic finish time, uhrzeit,
        godzina, heure, heure de livraison, hora, hora de entrega, ora, ora consegna, tijdstip""",
    ),
    "earliest_start": (
        """earliest start date, earliest, not before, start not before, start no earlier than, release, release date,
        ready date, available from, material available, frühester start, frühester beginn, frühester starttermin,
        freigabedatum, najwcześniejszy start, najwcześniejsze rozpoczęcie, début au plus tôt, inicio más temprano,
        inizio al più presto, vroegste start""",
    ),
    "earliest_start_time": ("release time, ready time",),
    "duration": (
        "processing time",
        """duration, processing time, processing, proc time, process time, duration expected, dauer, bearbeitungsdauer,
        bearbeitungszeit, czas trwania, czas wykonania, czas realizacji, durée, durée prévue, duración,
        duración prevista, durata, durata prevista, duur""",
    ),
    "time_unit": ("duration unit, run time unit, run unit, run time unit of meas code, time uom, zeiteinheit",),
    "penalty": (
        """late penalty, lateness penalty, tardiness penalty, delay penalty, penalty rate, tardiness weight,
        priority weight, tardiness cost, late cost, late fee, strafe, vertragsstrafe, verzugskosten, pönale, kara,
        kara umowna, pénalité, penalización, penale, boete""",
    ),
    "revenue": ("order value, sales value, umsatz, erlös, auftragswert, przychód, revenu, ingresos, ricavo, omzet",),
    "material": ("material, raw material, werkstoff, rohmaterial, surowiec, matière, matériau, materiale, materiaal",),
    "material_quantity": ("material qty, materialmenge, materialbedarf, ilość materiału",),
    "machines": ("eligible machines, allowed machines, maschinen, maszyny, máquinas, macchine",),
    "after": (
        """predecessor, predecessors, depends on, waits for, vorgänger, poprzednik, prédécesseur, predecesor,
        predecessore, voorganger""",
    ),
    "sequence": (
        """seq, sequence, op seq, opr seq, oper seq, operation seq, operation sequence, step sequence, vornr,
        arbeitsfolge, afo, folge, kolejność, séquence, secuencia, sequenza, volgnummer, volgorde""",
    ),
    "step_name": (
        """operation name, op name, operation description, op description, op desc, operation short text,
        opr short text, operation text, step description, kurztext vorgang, vorgangstext, vorgangsbeschreibung,
        nazwa operacji, opis operacji, libellé opération, descripción operación, descrizione fase""",
    ),
    "work_centre": (
        """work centre, work center, work ctr, wrk ctr, wc, wc vendor, workstation, workplace, machine, machine center,
        machine centre, resource, arbpl, arbeitsplatz, arbeitsplatzgruppe, maschine, ressource, stanowisko,
        stanowisko robocze, maszyna, poste, poste de travail, poste de charge, centre de charge, centro de trabajo,
        puesto de trabajo, máquina, centro di lavoro, cdl, macchina, werkplek, bewerkingsplaats""",
        "resource group, resource grp, machine group, workstation group, workstation type, maschinengruppe, station",
    ),
    "setup": (
        """setup, setup time, set, changeover, changeover time, rüstzeit, ruestzeit, rüsten, tr, tpz, przezbrojenie,
        czas przezbrojenia, czas przygotowawczy, réglage, temps de réglage, temps de préparation, preparación,
        tiempo de preparación, attrezzaggio, tempo di attrezzaggio, tempo attrezzaggio, tempo di setup, insteltijd,
        omsteltijd""",
    ),
    "setup_unit": ("setup time unit, setup uom, setup time unit of meas code",),
    "time": (
        """cycle time, cycle, unit time, piece time, unit run time, stückzeit, stueckzeit, einzelzeit, te, taktzeit,
        zykluszeit, tj, czas jednostkowy, czas cyklu, temps unitaire, temps de cycle, tiempo unitario, tiempo de ciclo,
        tempo ciclo, tempo unitario, stuktijd, cyclustijd""",
        """run time, run, machine time, machining time, laufzeit, maschinenzeit, temps d'exécution,
        tiempo de ejecución, tempo di lavorazione, bewerkingstijd""",
        "time, zeit, czas, temps, tiempo, tempo, tijd",
    ),
    "total_time": (
        """total run time, total run, run time total, run total, est run, estimated run, est prod, operation time,
        op time""",
        "total time, hours, est, estimated, planned, work, gesamtzeit, czas całkowity, temps total, tiempo total",
    ),
    "fixed": ("fixed time, time for each load, batch time",),
    "wait": ("wait time, waiting time, wartezeit, liegezeit, czas oczekiwania, temps d'attente, wachttijd",),
    "outside": ("subcontractor, outside vendor, outside supplier, fremdbearbeiter, kooperant, sous-traitant",),
    "family": ("setup family, setup group, rüstfamilie, rüstgruppe",),
    "by": ("crew, skill",),
    "step_status": (
        "operation status, op status, opr status, routing status, vorgangsstatus, status operacji, statut opération",
    ),
    "quantity_unit": ("qty unit, base unit, base unit of measure, order unit, mengeneinheit, basismengeneinheit",),
    "operation": (
        """operation, op, opr, oper, step, activity, operation/activity, oper/act, opac, routing step, vorgang,
        vorgangs, vrg, arbeitsgang, ag, operacja, operacji, phase, operación, operazione, fase, bewerking""",
    ),
    "unit": (
        """unit, uom, um, un, unit of measure, unit of measure code, product unit of measure, stock uom, einheit, me,
        bme, jednostka, jm, unité, unidad, unità, eenheid""",
    ),
    "weight": ("weight, gewicht, gewichtung, waga, poids, peso",),
}
# Words that may stand before or after a name without changing it.
_NUMBERED = ("order", "line", "parent", "cell", "part", "material", "sequence", "work_centre", "operation")
_NUMBER_BEFORE = (
    "no, nr, numer, numéro, numéro de, numéro d, no de, no d, num, code, código, código de, kod, cod, codice"
)
_NUMBER_AFTER = "no, nr, nbr, num, number, nummer, id, code"
_PLANNED = ("quantity", *TIME_ROLES)
_PLANNED_BEFORE = "planned, plan, est, estimated, expected, std, standard, target, required, soll, geplante, erwartete"
# These say that it is some number, and a word such as `code` makes them another.
_BARE = frozenset(("id", "no", "nr", "number", "nummer", "numer", "numero", "est", "estimated", "planned"))


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(word) for word in text.split(","))


# Remarks that leave a column's meaning as it is.
AGREEING = _words(
    """ordered, order, planned, plan, target, required, requested, estimated, est, expected, standard, optional, total,
    soll, bestellt, geplant, gesamt, zamówiona, planowana, commandée, prévue, pedida, prevista, ordinata, besteld,
    no, id, number, code, name, gmein, meins, meinh, amein"""
)
# Remarks that make it a record of something else.
CONTRARY = _words(
    """delivered, shipped, received, produced, made, done, completed, complete, finished, confirmed, actual, act, real,
    scrap, scrapped, rejected, good, yield, invoiced, billed, picked, issued, consumed, reserved, booked, reported,
    stock, in stock, on hand, old, previous, original, late, overdue, supplier, vendor, purchase, required items,
    components, scrap items, time logs, ist, geliefert, gemeldet, rückgemeldet, ausschuss, alt, dostarczona, wykonana,
    rzeczywisty, livrée, produite, réel, réelle, entregada, producida, consegnata, prodotta, effettiva, geleverd,
    gereed, werkelijk"""
)
# What systems call the table of an order's operations, as in `Time (Operations)` or `Work Orders/Work Center`.
OPERATIONS = _words("operations, work orders, workorder ids, routing, job oper, arbeitsaufträge, vorgänge, opérations")
# The table of the orders themselves, as in `JobHead.JobNum`.
ORDERS = _words("job head, job, afko, aufk, work order")
# Names that count only if the cells bear them out.
TWO_SENSES = _words(
    """state, estado, ordered, units, pcs, run, cycle, processing, hours, time, delivery, promised, entrega, consegna,
    release, earliest"""
)
# The end that a planning system has worked out, which need not be the date that the customer was given.
PLANNED_ENDS = _words(_NAMES["due"][-1])
ZONES = _words("time zone, tz, due time zone, zeitzone, strefa czasowa, fuseau horaire, zona horaria, tijdzone")
WEIGHTS = _words(_NAMES["weight"][0])
# Names that are a time of day when they follow a date.
BARE_TIMES = _words("time, zeit, uhrzeit, czas, godzina, heure, hora, ora, tijd, tijdstip")
# Names that are times only with a unit, as in `Planned hours`.
TIMES_BY_UNIT = _words("work, planned, est, estimated, set, est prod")
# The names under which a time may as well be for one piece as for all.
UNSURE_TIMES = _words(_NAMES["time"][1]) | _words(_NAMES["time"][2]) | _words(_NAMES["total_time"][1])


@cache
def meanings() -> dict[str, tuple[str, int]]:
    """For each name, its role and rank."""
    found = {plain(role): (role, 0) for role in ROLES if role != "time"}
    listed = [
        (name, role, rank)
        for role, ranks in _NAMES.items()
        for rank, names in enumerate(ranks, 1)
        for name in _words(names)
    ]
    for name, role, rank in listed:
        found.setdefault(name, (role, rank))
    before, after, planned = map(_words, (_NUMBER_BEFORE, _NUMBER_AFTER, _PLANNED_BEFORE))
    for name, role, rank in listed:
        variants = []
        if role in _NUMBERED and name not in _BARE:
            variants += [word + name for word in before] + [name + word for word in after]
        if role in _PLANNED and name not in _BARE:
            variants += [word + name for word in planned]
        for variant in variants:
            found.setdefault(variant, (role, rank))
    return found
