"""What vendors call their columns, spelled as `plain` reduces them. Earlier ones are preferred."""

IDENTIFIERS = (
    "ticker", "symbol", "tckrsymb", "tic", "ric", "isin", "permno", "gvkey", "cusip", "sedol",
)  # fmt: skip
TICKER_NAMES = (
    *IDENTIFIERS, "code", "tscode", "asset", "stock", "security", "instrument", "series",
    "seriesid", "variable", "name", "id",
)  # fmt: skip
# These stay with a security when its ticker or name changes.
PERMANENT_CODES = (
    "permno", "股票代码", "证券代码", "代码", "股票代號", "證券代號", "代號", "銘柄コード",
    "コード", "종목코드", "тикер", "код",
)  # fmt: skip
SEGMENT_NAMES = (
    "series", "sctysrs", "segment", "board", "boardid", "market", "exchange", "exchcd", "venue",
    "group",
)  # fmt: skip

CLOSES = (
    "adjclose", "adjustedclose", "closeadj", "adjusted", "adjcloseprice", "調整後終値", "終値調整",
    "終値調整値", "수정종가", "close", "closelast", "closeprice", "priceclose", "closingprice",
    "clspric", "pxlast", "last", "lastprice", "lastpric", "settle", "prccd", "schlusskurs",
    "schluss", "zuletzt", "clôture", "dernier", "cierre", "último", "chiusura", "ultimo",
    "fechamento", "zamkniecie", "zamknięcie", "kapanış", "κλείσιμο", "закрытие", "ценазакрытия",
    "закр", "收盘", "收盘价", "收盤", "收盤價", "收市價", "終値", "종가", "基準価額", "单位净值",
    "nav",
)  # fmt: skip
PRICES = (*CLOSES, "price", "px", "цена", "현재가", "株価")
RETURNS = ("return", "returns", "ret", "dlyret", "mthret", "dretwd", "logreturn", "retx")
# CRSP's prices are not adjusted for splits, and a minus marks the midpoint of bid and ask.
FLAGGED_PRICES = ("prc", "dlyprc", "mthprc", "altprc")
# What an unadjusted price must be divided by, for splits.
SPLIT_FACTORS = {"prccd": "ajexdi", "prc": "cfacpr", "dlyprc": "dlycumfacpr"}
VALUES = ("value", "obsvalue")
HIGHS = (
    "high", "adjhigh", "pxhigh", "highprice", "hghpric", "hoch", "plushaut", "máximo", "máxima",
    "massimo", "najwyzszy", "najwyższy", "yüksek", "макс", "максимум", "максимальнаяцена", "最高",
    "最高价", "最高價", "高値", "고가",
)  # fmt: skip
OTHER_FIELDS = (
    *HIGHS, "open", "low", "volume", "vol", "adjopen", "adjlow", "adjvolume", "change", "dividends",
    "stocksplits", "capitalgains", "openint", "vwap", "turnover", "pxopen", "pxlow", "pxvolume",
    "openprice", "lowprice", "opnpric", "lwpric", "bid", "ask", "marketcap", "totalvolume",
    "erster", "eröffn", "eröffnung", "tief", "volumen", "ouv", "ouverture", "plusbas", "apertura",
    "abertura", "mínimo", "mínima", "minimo", "otwarcie", "najnizszy", "najniższy", "wolumen",
    "açılış", "düşük", "hacim", "открытие", "откр", "ценаоткрытия", "мин", "минимум",
    "минимальнаяцена", "объем", "объём", "开盘", "开盘价", "開盤", "開盤價", "最低", "最低价",
    "最低價", "成交量", "成交股數", "成交金额", "成交金額", "始値", "安値", "出来高", "純資産総額",
    "시가", "저가", "거래량",
)  # fmt: skip
FIELDS = {*PRICES, *RETURNS, *VALUES, *OTHER_FIELDS}
