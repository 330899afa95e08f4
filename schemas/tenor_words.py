"""The words for days, weeks, months and years in the languages in which rates are published."""

import unicodedata

# For each language: days; weeks; months; years. The words have no accents, as `folded` leaves them.
# An abbreviation that means two things is left out, like "v" (a Swedish week, a Finnish year).
_LANGUAGES = {
    "English": "d day days; w wk wks week weeks; m mo mos mon mth mths month months;"
    "y yr yrs year years",
    "German": "t tag tage tagen; wo woche wochen; monat monate monaten monats;"
    "j jahr jahre jahren jahres jahrig jahrige jahriger jahrigen jaehrig jaehrige",
    "French": "jour jours; semaine semaines; mois; a an ans annee annees",
    "Spanish and Portuguese": "dia dias; semana semanas; mes meses; ano anos",
    "Italian": "giorno giorni gg; settimana settimane; mese mesi; anno anni",
    "Dutch": "dag dagen; weken; maand maanden maands mnd; jaar jaren jaars jarig jarige jr",
    "Swedish": "dagar; vecka veckor; man manad manader manaders; ar ars arig ariga",
    "Danish and Norwegian": "dage dager; uge uger uke uker; maned maneder maneders md mdr;"
    "aar arige",
    "Icelandic": "dagur; vika vikur; manudur manudir manuður manuðir manaða; ara",
    "Finnish": "paiva paivaa pv; viikko viikkoa vko; kuukausi kuukautta kuukauden kk;"
    "vuosi vuotta vuoden",
    "Baltic": "paev paeva diena dienas dienos; nadal nadalat nedela nedelas savaite savaites;"
    "kuu kuud menesis menesi menuo menesiai; aasta aastat gads gadi metai metu",
    "Polish": "dzien dni; tydzien tygodnie tygodni; miesiac miesiace miesiecy mies;"
    "rok lata lat letnie letnia",
    "Czech and Slovak": "den dny dnu; tyden tydny tydnu tyzden tyzdne;"
    "mesic mesice mesicu mesiac mesiace mesiacov; roky roku let rokov",
    "Croatian and Slovene": "dan dana; tjedan tjedna teden tedna tedni;"
    "mjesec mjeseca mjeseci mesec meseca mesece meseci mesecev; godina godine leto leti leta",
    "Hungarian": "nap napos; het hetes; ho honap honapos; ev eves",
    "Romanian": "zi zile; saptamana saptamani; luna luni; ani",
    "Turkish": "gun gunluk; hafta haftalık haftalik; ay aylık aylik; yıl yil yıllık yillik",
    "Greek": "ημερα ημερες; εβδομαδα εβδομαδες; μηνας μηνες μηνων; ετος ετη ετων",
    "Russian, Ukrainian and Bulgarian": "день дня дней дн дні днів ден дни;"
    "неделя недели недель нед тиждень тижні седмица седмици;"
    "месяц месяца месяцев мес місяць місяці місяців месец месеца;"
    "год года лет рік роки років година години",
    "Indonesian": "hari; minggu; bulan; tahun",
    "Vietnamese": "ngay; tuan; thang; nam",
    "Chinese and Japanese": "日 天; 周 週 週間 週間物;"
    "月 个月 個月 ヶ月 ケ月 か月 カ月 ヵ月 月期 个月期 ヶ月物; 年 年期 年物 年債",
    "Korean": "일; 주; 개월; 년",
}
_OVERNIGHT = (
    "on;o/n;overnight;tagesgeld;jour le jour;over natten;dag til dag;a un dia;yon yli;gecelik;"
    "овернайт;隔夜;翌日物;익일물"
)


def folded(text: str) -> str:
    """Return a text in lower case and without accents, so that `År` and `ar` are equal."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


UNITS = {
    folded(word): unit
    for words in _LANGUAGES.values()
    for unit, names in zip("DWMY", words.split(";"), strict=True)
    for word in names.split()
}
"""The unit D, W, M or Y that each word stands for."""
NAMED_TENORS = {folded(name).replace(" ", ""): "1D" for name in _OVERNIGHT.split(";")}
NAMED_TENORS["sw"] = "1W"
"""The tenors that have a name instead of a number, written without blanks."""
