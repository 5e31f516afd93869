"""The Streamlit app: the only code, besides the pages, that imports Streamlit or Plotly."""
