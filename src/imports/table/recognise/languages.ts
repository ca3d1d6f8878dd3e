/**
 * Stems in languages beyond English, Dutch, German and French, as `wordsOf` writes them: those of Iberia, Italy, the
 * Nordic and Baltic countries, central and eastern Europe, Israel and East Asia. A file in any other is read by its numbers.
 */
export const STEMS = {
  date: '\\b(data|dato|fecha|giorno|dia|tid|aika|czas|cas|datetime)\\b|tidspunkt|дата|日付|日時|日期|时间',
  start: '\\b(fra|fran|od|desde|dal|inicio|inizio|alkaen)\\b|\\balku|\\balgus|開始|开始',
  end: '\\b(til|hasta|fim|fine)\\b|\\bslut|\\bloppu?|paattym|終了|结束',
  money:
    '\\b(kr|sek|nok|dkk|pln|zl|czk|kc|huf|coste?|costo|custo|importe|importo)\\b|kostnad|koszt|kustannu|料金|金額|円',
  notUsage:
    'autocons|egenforbr|autokonsum|自家消費|自发自用|reactiv|reattiv|reativ|reaktiv|jalov|\\bbierna|\\bloisener|indu[ck]?tiv|capacitiv' +
    '|precio|prezzo|\\bpreco|pris\\b|hinta|\\bcena\\b|lampotila|teplota|tension|tensao|気温',
  value:
    'energ[iy]|\\bvalore?\\b|wartosc|hodnota|varde|verdi|maengde|maara|\\bkogus|\\bertek|\\bmoc\\b|poten[cz]|電力量|电量',
  counter: 'matarstallning|malerstand|mittarilukema|stan licznika|acumulad|показани|累计|累積|積算',
  import:
    'importa[cdt]|\\bpobor|pobran|\\bodber|\\bprejet|prevzet|vetelez|\\buttag|\\bk[oj]+[pb]t\\b|\\bosto|verkosta|vorgust|\\bcompra|acquist' +
    '|de la red|dalla rete|\\bda rede|買電|购电|импорт',
  export:
    'exporta[cdt]|eksport|esportat|exceden|vertid|immess|immissi|injet|inyec|oddan|oddaj|visszatap|betapl|inn?mat(n)?ing|\\bsolgt|\\bsald' +
    '|myynti|verkkoon|ylijaam|\\bvorku\\b|overskud|oversko|a la red|in rete|売電|上网|馈网|экспорт|отдач',
  solar: 'fotovolta|fotowolta|solcell|solkraft|aurinko|太陽光|光伏',
  generation:
    'produ[ck][ct]?[ij]|produca|produk[st]|produzi|prodott|generac|geracao|tuotanto|tootmi|vyrob|termeles|proizvod|発電|发电|發電|генерац|выработ|ייצור',
  usage:
    'forbru[kg]|kulutus|zuzycie|spotreb|poraba|potrosnj|fogyaszt|tarbimi|paterin|suvartoj|tuketim|потреб|спожив|расход|καταναλ' +
    '|使用|消費|用电|用電|צריכה',
  charge: '充電|充电',
  discharge: 'descarga|scarica|放電|放电',
  gas: 'kaasu|\\bplyn|\\bgazu|\\bгаз',
  water: '\\b(agua|acqua|vatten|vand|vann|vesi|wod[ay]|vod[ay]|вод[аы])\\b|vattenf[ol]r|vandfor|水道|用水',
  /** Words for a date that only languages with the day first have. */
  dayFirst: '\\b(dato|fecha|giorno|consum[oi]|hora|ora)\\b|forbru[kg]|kulutus|תאריך',
};
